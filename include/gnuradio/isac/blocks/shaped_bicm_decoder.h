// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/shaping_code/shaped_bicm.h>

namespace gr::isac
{

/// Complex symbols in, or with `llr_input` a demapper's LLRs; bits out, one per byte. A block that
/// fails keeps its length, and its first bit has a tag "ldpc_failed" whose value is its number.
class shaped_bicm_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<shaped_bicm_decoder>;
    static sptr make(const ShapedBicm& codec, const Schedule& schedule, float noise_var,
                     bool llr_input = false);

    /// Both take effect with the next block.
    virtual void set_schedule(const Schedule& schedule) = 0;
    virtual void set_noise_var(float noise_var) = 0;

    virtual uint64_t blocks() const = 0;
    virtual uint64_t failures() const = 0;
    /// The LDPC iterations that the latest block took.
    virtual int iterations() const = 0;
};

} // namespace gr::isac
