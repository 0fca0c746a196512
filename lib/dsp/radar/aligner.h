// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/plan.h"

#include <gnuradio/isac/core/fft.h>

namespace gr::isac::radar
{

/// Takes the direct path's delay, phase and gain out of each symbol of a bistatic echo, which
/// removes every offset and drift between the two radios' clocks.
///
/// The direct path is the earliest one within 10 dB of the strongest. Later symbols find it again
/// by comparing their delay profile with the mean so far, so paths of like power do not swap.
class Aligner
{
public:
    explicit Aligner(const Plan& plan);

    /// Aligns the split row `echo` in place, and returns the factor on its energy; or 0, if no
    /// path stands out of the noise.
    float align(const float* reference, float reference_energy, float* echo);
    void reset()
    {
        d_has_history = false;
        d_noise_share = first_noise_share;
    }

private:
    static constexpr float first_noise_share = 0.05F;

    int find_direct_path();
    void remember(int path);
    void make_tone(Complex64 gain, double delay);
    float power_at(int delay) const { return d_power[wrap(delay, d_size)]; }

    int d_size;
    int d_pitch;
    int d_middle;
    int d_reach;
    RangeTaper d_taper;
    Fft d_inverse;
    Complexes d_bins;
    Floats d_no_channel, d_channel, d_tone, d_power;
    /// The mean delay profile, from d_reach before the direct path to d_reach after it.
    Floats d_history;
    bool d_has_history = false;
    float d_total_power = 0;
    /// Of the echo's power. It sets an LMMSE filter, so that other paths' data-dependent sidelobes
    /// disturb the estimate no more than the noise does.
    float d_noise_share = first_noise_share;
};

} // namespace gr::isac::radar
