// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/schemes/apfbm/band_model.h"

namespace gr::isac::apfbm
{

/// The Viterbi search for the group phases that leave the smoothest channel.
///
/// Each survivor predicts the next pairs from its own past with a Kalman filter, and pays for the
/// error. The likeliest of a few delay spreads wins.
class PhaseChain
{
public:
    explicit PhaseChain(const ApfbmFormat& format);

    /// `gains` holds each pair's channel, of mean power near 1, times its group's turn, and
    /// `noise_vars` each group's variance of these. Returns the model that won.
    const BandModel& search(const Complex* gains, const float* noise_vars,
                            std::uint8_t* group_phases);

private:
    struct Filters;

    double run(const Complex* gains, const float* noise_vars, const BandModel& model);

    ApfbmFormat d_format;
    std::vector<BandModel> d_models;
    std::vector<std::uint8_t> d_origins;
    std::vector<std::uint8_t> d_path;
};

/// Follows `origins[group * phases + phase]` back from the state of least cost, and returns that.
float trace_back(const ApfbmFormat& format, const float* costs, const std::uint8_t* origins,
                 std::uint8_t* path);

/// One step of a Viterbi search in which going from a phase to the one `step` further costs
/// `branches[step]`. Writes each phase's origin.
void add_cheapest_step(int phases, const std::array<float, 8>& branches,
                       std::array<float, 8>& costs, std::uint8_t* origins);

} // namespace gr::isac::apfbm
