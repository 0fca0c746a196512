// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::isac
{

/// What a tracker has learned of one antenna's channel, in a frame through which it moves.
struct Motion {
    /// The power of each of a DelaySolver's delays. It is empty if the channel stands still.
    std::vector<float> delay_powers;
    /// All paths turn by turn + drift * frequency with each symbol: what is left of the carrier
    /// offset, and the clock error.
    double turn = 0;
    double drift = 0;
    /// How widely their Doppler shifts spread around that, as a step of ChannelFitter::width().
    int rung = 0;
    /// Noise and inter-carrier interference.
    float noise_var = 0;
    /// The mean square error of the estimate, for each row of the payload.
    std::vector<float> errors;
    /// The RMS spread of the Doppler shifts in this frame, in cycles per sample.
    double doppler_spread = 0;

    bool moves() const { return !delay_powers.empty(); }
};

} // namespace gr::isac
