// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/imager.h"

#include <gnuradio/isac/radar/report.h>

namespace gr::isac::radar
{

/// Measures the strongest static path near range 0 on each of several antennas: the leakage, or a
/// bistatic radar's direct path.
class LeakageMeter
{
public:
    explicit LeakageMeter(const Plan& plan);

    /// Fills in the leakage and its delays, from an imager that is closed and has cancelled
    /// nothing.
    void measure(const Imager& imager, RadarInterval& interval);

private:
    /// Of the channel, with a delay taken out.
    Moments moments_at(double delay);

    int d_size;
    int d_pitch;
    int d_middle;
    double d_origin;
    double d_reach;
    double d_step;
    Floats d_channel, d_tone;
};

} // namespace gr::isac::radar
