// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/link/scheme.h>

#include <gnuradio/block.h>

namespace gr::isac
{

/// Samples to the bytes of the frames that pass their CRC. docs/blocks.md lists tags and messages.
///
/// Each antenna has an input. With `sensing`, more outputs give the rows that were sent and those
/// that each antenna received: the inputs of a bistatic radar. A gap is rows of zeros, or from 512
/// rows on a tag `radar_gap`.
class frame_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_receiver>;
    static sptr make(const Scheme& scheme, double sample_rate, bool sensing, int threads,
                     const Corrections& corrections = {}, int antennas = 1);

    virtual std::uint64_t frames_ok() const = 0;
    /// Frames that were found but failed a CRC.
    virtual std::uint64_t frames_bad() const = 0;
    /// Frames missing between good ones, by their sequence numbers.
    virtual std::uint64_t frames_lost() const = 0;
    /// Why the block stopped by itself; empty if it has not.
    virtual std::string error() = 0;
};

} // namespace gr::isac
