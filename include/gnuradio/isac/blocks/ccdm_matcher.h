// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/shaping/ccdm.h>

namespace gr::isac
{

/// Bits in, words of constant composition out, one bit or letter per byte.
class ccdm_matcher : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ccdm_matcher>;
    static sptr make(const Ccdm& ccdm);
};

} // namespace gr::isac
