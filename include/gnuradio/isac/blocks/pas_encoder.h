// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/shaping/pas.h>

namespace gr::isac
{

/// Bits in, one per byte; complex points out, or with `labels` one label per byte.
class pas_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pas_encoder>;
    static sptr make(const Pas& pas, bool labels = false);
};

} // namespace gr::isac
