// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/fft.h>
#include <gnuradio/isac/core/kernel.h>
#include <gnuradio/isac/ofdm/delay_profile.h>
#include <gnuradio/isac/ofdm/delay_solver.h>
#include <gnuradio/isac/ofdm/frame_layout.h>

#include <optional>
#include <vector>

namespace gr::isac
{

/// Smooths one row of noisy channel gains by a Wiener filter across neighbouring subcarriers
/// (van de Beek et al., "On Channel Estimation in OFDM Systems").
///
/// The filter is designed anew for each row from its own delay profile, so it averages widely on a
/// flat channel and still follows echoes anywhere in the cyclic prefix. Where holes leave a run
/// of subcarriers that is shorter than the filter, a DelaySolver takes its place.
class ChannelSmoother
{
public:
    explicit ChannelSmoother(const OfdmGrid& grid);

    /// `noise_var` is that of each raw gain. The two rows must not overlap.
    void process(Span<const Complex> raw, double noise_var, Span<Complex> channel);

private:
    void solve(Span<const Complex> raw, double noise_var, Span<Complex> channel);
    void design_filter(double noise_var);

    OfdmGrid d_grid;
    int d_taps;
    std::optional<DelaySolver> d_solver;
    std::vector<float> d_powers;
    DelayProfile d_profile;
    Fft d_to_correlation;
    std::vector<std::complex<double>> d_column;
    std::vector<Complex> d_filter;
};

/// The channel and the noise from the preamble: least squares over its rows, smoothed.
class ChannelEstimator : public Kernel
{
public:
    explicit ChannelEstimator(const FrameLayout& layout);

    /// Takes the preamble's rows, writes one row of channel gains, and returns the noise variance.
    float estimate(Span<const Complex> preamble, Span<Complex> channel);

private:
    ChannelSmoother d_smoother;
    std::vector<Complex> d_preamble;
    std::vector<Complex> d_raw;
};

} // namespace gr::isac
