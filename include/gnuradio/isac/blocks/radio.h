// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that stand beside gr-uhd's source and sink. None of them needs UHD.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/hier_block2.h>

namespace gr::isac
{

/// Counts what goes wrong in one direction of a radio. Its input is the stream that goes to the
/// sink or comes from the source, and its port `async_msgs` takes that block's messages.
class usrp_monitor : virtual public gr::block
{
public:
    struct Counts {
        std::uint64_t samples = 0;
        std::uint64_t clipped_samples = 0; ///< with I or Q at full scale or beyond, or not a number
        std::uint64_t overflows = 0;
        std::uint64_t lost_samples = 0; ///< by the tags `rx_time`
        std::uint64_t underflows = 0;
        std::uint64_t late_packets = 0;
        std::uint64_t sequence_errors = 0;
        double energy = 0; ///< of all samples
    };

    using sptr = std::shared_ptr<usrp_monitor>;
    static sptr make(double sample_rate);

    virtual Counts totals() = 0;
};

/// Pairs what a radio sent (input 0) with what it heard (input 1), by the echo's tags `rx_time`.
/// Sample n of both outputs is the instant n samples after the transmitter's start.
///
/// Lost samples are zeros in both outputs; what a gap has beyond 2^24 samples becomes a tag
/// `radar_gap`. An echo that resumes between two sample instants is interpolated. Input 0 never
/// waits, so a slow radar cannot starve the transmitter: its last `history` samples are kept, and
/// an echo that comes later than that counts as lost.
class echo_aligner : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<echo_aligner>;
    static sptr make(double sample_rate, std::int64_t history);

    /// When the transmitter's first sample leaves. It holds for one run; by default it is the time
    /// of the first echo sample.
    virtual void set_start_time(std::int64_t seconds, double fraction) = 0;
};

/// Puts zeros before and after a stream, since a radio distorts the edges of a burst.
class burst_padder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_padder>;
    static sptr make(int zeros);
};

/// Keeps the newest `capacity` messages of its port `in` for a thread outside the flowgraph.
class mailbox : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mailbox>;
    static sptr make(std::size_t capacity);

    virtual std::vector<pmt::pmt_t> take() = 0;
};

} // namespace gr::isac
