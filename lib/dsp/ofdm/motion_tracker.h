// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/channel_fitter.h"

#include <gnuradio/isac/ofdm/delay_profile.h>
#include <gnuradio/isac/ofdm/motion_detector.h>
#include <gnuradio/isac/ofdm/noise_mapper.h>

namespace gr::isac
{

/// Follows one antenna's moving channel, and learns its Motion from frame to frame: the delay
/// profile from the preambles, and the Doppler spread as the one that makes the pilots likeliest.
class MotionTracker
{
public:
    MotionTracker(const Pilots& pilots, bool weighs_noise);

    /// Writes a gain and a noise variance for each cell, and what it has learned into `motion`,
    /// which is the last frame's. If that was still and this frame proves to be, it writes nothing.
    void follow(const HeardPayload& heard, float preamble_noise_var, Motion& motion,
                Span<Complex> gains, Span<float> noise_var);
    ChannelFitter& fitter() { return d_fitter; }
    /// The frames since the motion began.
    int frames() const { return d_frames; }

private:
    void learn_delays(const HeardPayload& heard, float noise_var, Motion& motion);
    int shift_from_memory() const;
    void measure_turn(const HeardPayload& heard, Motion& motion);
    bool climb(const HeardPayload& heard, Motion& motion, int step);
    void choose_first_rung(const HeardPayload& heard, Motion& motion);
    float fit(const HeardPayload& heard, Motion& motion, Span<Complex> gains);
    void follow_common_gain(const HeardPayload& heard, float noise_var, Span<Complex> gains);

    Pilots d_pilots;
    int d_width;
    bool d_weighs_noise;
    ChannelFitter d_fitter;
    DelayProfile d_profile;
    PilotPairs d_pairs;
    NoiseMapper d_noise;
    /// This frame's delay profile, and the mean of all, each with a sum of 1.
    std::vector<float> d_delays;
    std::vector<float> d_memory;
    int d_frames = 0;
    /// These have a value for each pilot.
    std::vector<Complex> d_products;
    std::vector<float> d_weights;
    std::vector<float> d_residuals;
    std::vector<Complex> d_common; ///< for each row
};

} // namespace gr::isac
