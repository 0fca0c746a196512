// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/pilot_tracker.h>

namespace gr::isac
{

/// A short cut past the default tracker and combiner. On a plain channel, the preamble's weights
/// hold for the whole frame. The antennas can then be combined first, and tracked as one.
class StillCombiner
{
public:
    StillCombiner(const FrameLayout& layout, bool pilots, const Corrections& corrections);

    /// Writes the first row of each antenna's channel and noise, and all of `merged`. Returns false
    /// if the pilots show motion, a step in gain or interference, which may differ by antenna.
    bool combine(const Combiner::Room& antennas, const Combiner::Room& merged);
    double clock_error() const;
    void reset() { d_follower.reset(); }

private:
    ChannelEstimator d_estimator;
    PilotFollower d_follower;
    bool d_has_pilots;
};

} // namespace gr::isac
