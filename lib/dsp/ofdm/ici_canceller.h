// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/fft.h>
#include <gnuradio/isac/ofdm/stages.h>

namespace gr::isac
{

/// Takes out the inter-carrier interference of a channel that changes within a symbol. The change
/// is taken to be a straight line, whose slope the neighbouring rows give (Mostofi and Cox, "ICI
/// Mitigation for Pilot-Aided OFDM Mobile Systems").
class IciCanceller
{
public:
    explicit IciCanceller(const OfdmGrid& grid);

    /// Guesses what was sent: `sent` where that is not 0, and elsewhere the linear estimate from
    /// the combined `payload`. `backoff` is how far the FFT window reached into the prefix.
    void prepare(const Cells& payload, Span<const Complex> sent, int backoff);
    /// Cleans one antenna's rows, and lowers their noise variances by the power that it returns.
    float cancel(Span<Complex> rows, Span<const Complex> gains, Span<float> noise_var);

private:
    OfdmGrid d_grid;
    Fft d_to_time;
    Fft d_to_bins;
    std::vector<float> d_times; ///< of the FFT's samples, in symbols from the window's middle
    std::vector<Complex> d_guess;
    std::vector<Complex> d_row;
};

} // namespace gr::isac
