// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/shaping_code/shaped_bicm.h>

namespace gr::isac
{

/// Bits in, one per byte; complex points out.
class shaped_bicm_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<shaped_bicm_encoder>;
    static sptr make(const ShapedBicm& codec);
};

} // namespace gr::isac
