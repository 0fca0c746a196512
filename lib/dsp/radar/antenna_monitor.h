// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/locator.h"

namespace gr::isac::radar
{

/// Tells the antennas that would do harm: a deaf one misses what the others hear, and a loud one
/// has far more noise. (The imager itself leaves out one that gives no samples.)
///
/// They rest for a number of intervals that doubles each time they fail again. So a chance null
/// between two targets costs one interval, and a dead antenna costs little time.
class AntennaMonitor
{
public:
    /// Judges the `live` antennas by an interval's leakage and detections, and returns whether it
    /// has found any to be dead.
    bool judge(const RadarInterval& interval, const SpatialNoise& noise, AntennaSet live,
               Locator& locator);
    /// Ends an interval. One that was `empty` may have been so for want of those that rest.
    void advance(bool empty);
    AntennaSet resting() const { return d_resting; }
    void reset() { *this = {}; }

private:
    AntennaSet d_resting;
    int d_pause = 0;
    int d_left = 0;
};

} // namespace gr::isac::radar
