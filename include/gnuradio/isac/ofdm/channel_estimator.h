// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/fft.h>
#include <gnuradio/isac/ofdm/frame_layout.h>

#include <vector>

namespace gr::isac
{

/// The channel and the noise, from the preamble.
///
/// Least squares over the preamble's rows is smoothed by a Wiener filter across neighbouring
/// subcarriers. The filter is designed anew for each frame from its own delay profile, so it
/// averages widely on a flat channel and still follows echoes anywhere in the cyclic prefix.
class ChannelEstimator
{
public:
    explicit ChannelEstimator(const FrameLayout& layout);

    /// Takes the preamble's rows, writes one row of channel gains, and returns the noise variance.
    float estimate(Span<const Complex> preamble, Span<Complex> channel);

private:
    void measure_correlation(float noise_var);
    void design_filter(double noise_var);

    FrameLayout d_layout;
    int d_taps;
    Fft d_to_delay;
    Fft d_to_correlation;
    std::vector<Complex> d_preamble;
    std::vector<Complex> d_raw;
    std::vector<Complex> d_work;
    std::vector<float> d_taper;
    std::vector<std::complex<double>> d_column;
    std::vector<std::complex<double>> d_diagonals;
    std::vector<Complex> d_filter;
};

} // namespace gr::isac
