// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/averager.h"
#include "dsp/radar/detector.h"

namespace gr::isac::radar
{

/// Judges whether the direct path of a bistatic radar was a good reference through an interval.
///
/// The Aligner cannot tell the direct path's fading from the radios' clocks, so it puts that fading
/// on every echo. The phase of the fading is then lost, but its size is not, and scattered rays
/// move both alike. The size therefore shows how much of each echo has gone into sidebands, and
/// where.
class DirectPathMonitor
{
public:
    explicit DirectPathMonitor(const Plan& plan);

    void add(int symbol, const PathLevel& level);
    /// Returns whether the direct path fades. The imager is closed.
    bool measure(const Imager& imager);
    /// Fills in the fading and whether the reference is lost, and drops the detections that the
    /// fading explains. It follows measure() and the detector.
    void judge(Imager& imager, Detector& detector, RadarInterval& interval);
    /// Begins a new interval, or a new stream.
    void clear();
    void reset();

private:
    struct Level {
        int symbol;
        float nepers;
        float noise_share;
    };

    void remove_gain_steps();
    /// The standard deviation of the levels, without their noise.
    double depth() const;
    /// `direct` is the direct path's power, summed over the antennas.
    bool is_line_of_sight(Imager& imager, double direct, double noise) const;
    /// Returns whether the fading is spread in Doppler, unlike the beat with one passing echo.
    bool measure_spectrum(const Imager& imager);
    bool is_sideband(Imager& imager, int row, int column) const;
    bool is_scatter(Imager& imager, int row, int column, double own, double noise) const;

    Plan d_plan;
    Fft d_doppler;
    std::vector<Level> d_levels;
    std::vector<float> d_steps;
    std::vector<float> d_sorted;
    int d_gain_steps = 0;
    bool d_changed_path = false;
    bool d_fades = false;
    double d_depth = 0;
    double d_recent_depth = 0;
    /// The most power that the fading's size has at so many Doppler cells, or more.
    std::vector<float> d_envelope;
    /// The Doppler cells on each side that hold most of the fading.
    int d_width = 0;
};

} // namespace gr::isac::radar
