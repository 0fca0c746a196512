// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/shaping/pas.h>

namespace gr::isac
{

/// LLRs in, symbol after symbol; bits out, one per byte. A block that fails keeps its length, and
/// its first bit has a tag "pas_failed" whose value is the block's number.
class pas_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pas_decoder>;
    static sptr make(const Pas& pas, int max_iterations = 20);

    virtual uint64_t blocks() const = 0;
    virtual uint64_t failures() const = 0;
};

} // namespace gr::isac
