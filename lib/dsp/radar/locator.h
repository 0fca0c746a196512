// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/angles.h"

#include <gnuradio/isac/radar/report.h>

namespace gr::isac::radar
{

/// Gives the detections of several antennas their angles and positions, or says why it cannot.
///
/// A radio's channels have arbitrary phases after each tune. The leakage passes through the same
/// channels and does not change otherwise, so each channel is turned until its leakage has the
/// phase that was stored. A bistatic radar does the same with its direct path, whose angle is
/// known.
class Locator
{
public:
    explicit Locator(const Plan& plan);

    /// A detection with two targets in it becomes two. `noise` is that of the interval's maps.
    void locate(RadarInterval& interval, const SpatialNoise& noise, AntennaSet live);
    /// Whether a detection may be one plane wave on these antennas. Without angles, any may.
    bool may_be_one_wave(const RadarDetection& found, const RadarInterval& interval,
                         const SpatialNoise& noise, AntennaSet antennas);

private:
    /// These return the reason why there can be no angles, or nullptr.
    const char* prepare(const RadarInterval& interval, const SpatialNoise& noise, AntennaSet live);
    const char* restore_phases(const RadarInterval& interval, const SpatialNoise& noise,
                               AntennaSet live);
    /// A detection's amplitudes with their phases restored, and the covariance of their errors.
    AntennaVector restored(const RadarDetection& found) const;
    AntennaMatrix covariance(const RadarDetection& found) const;
    void place(RadarDetection& found, const Wave& wave) const;

    RadarConfig d_config;
    AngleFinder d_finder;
    /// The phasor that restores each channel, and the variance of its gain's error.
    AntennaVector d_turns, d_errors;
    /// The covariance of noise with a mean variance of 1, likewise restored.
    AntennaMatrix d_shape;
};

} // namespace gr::isac::radar
