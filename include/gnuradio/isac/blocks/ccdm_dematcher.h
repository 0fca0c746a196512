// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/shaping/ccdm.h>

namespace gr::isac
{

/// The inverse of ccdm_matcher. An invalid word gives zeros, and on the first of them a tag
/// "ccdm_failed" whose value is the word's number.
class ccdm_dematcher : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ccdm_dematcher>;
    static sptr make(const Ccdm& ccdm);

    virtual uint64_t words() const = 0;
    virtual uint64_t failures() const = 0;
};

} // namespace gr::isac
