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
    void drop_static(const Imager& imager, RadarInterval& interval) const;
    void reset();

private:
    struct Antenna {
        Floats channel;
        int intervals = 0;
    };

    int d_pitch;
    /// The newest interval's weight, once the memory is full.
    double d_weight;
    double d_cell_mps;
    double d_slowest_mps;
    std::vector<Antenna> d_antennas;
    Floats d_rest, d_cross, d_energy;
};

} // namespace gr::isac::radar
