// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/imager.h"

#include <gnuradio/isac/radar/report.h>

namespace gr::isac::radar
{

/// Learns the static channel across intervals, as an exponential mean of their means. An echo that
/// hardly turns within one interval turns many times within the memory, and so stays out of it.
class ClutterMemory
{
public:
    explicit ClutterMemory(const Plan& plan);

    /// Learns from the rows of an imager that is closed, and takes all that it knows out of them.
    void subtract(Imager& imager);
    /// Drops what may be static: the memory's own error, or a thing that was put down lately.
    void drop_static(const Imager& imager, RadarInterval& interval);
    void reset();

private:
    struct Antenna {
        Floats channel;
        int intervals = 0;
    };

    /// Bistatic: the part of a moving echo that lies on the direct path misleads the alignment,
    /// which then shakes every static path at that echo's speed. Drops what that explains.
    void drop_shaken(const Imager& imager, RadarInterval& interval);
    /// The largest amplitude of the static channel within a main lobe of a range.
    double static_amplitude(const Imager& imager, double range_m);

    bool d_is_bistatic;
    int d_pitch;
    /// How an echo's phase turns from one subcarrier to the next, for each metre of range.
    double d_radians_per_metre;
    double d_cell_m;
    /// The newest interval's weight, once the memory is full.
    double d_weight;
    double d_cell_mps;
    double d_slowest_mps;
    std::vector<Antenna> d_antennas;
    Floats d_rest, d_cross, d_energy;
};

} // namespace gr::isac::radar
