// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/pilots.h>

namespace gr::isac
{

/// A noise variance for each cell of a payload, so that the decoder discounts what was hit.
///
/// All cells get the mean of the pilots' residual, unless a symbol or a subcarrier departs from the
/// rest by more than chance would. A symbol that does gets its own pilots' residual, smoothed
/// across frequency. A subcarrier shows by its pilot, or by more power than the signal explains.
class NoiseMapper
{
public:
    explicit NoiseMapper(const Pilots& pilots);

    /// `residuals` has the power of each pilot's error, row by row, and `prior` is the preamble's
    /// noise. Returns whether the pilots' noise is uneven.
    bool weigh_pilots(Span<const float> residuals, float prior, bool may_be_uneven);
    /// The noise of the cells that were not hit.
    float level() const { return d_level; }
    bool is_uneven() const { return d_uneven; }
    /// That level over a pilot's own noise.
    float weight(int row, int pilot) const { return d_uneven ? d_level / noise(row, pilot) : 1; }
    /// A moving channel has `errors`, the mean square error of each row of `gains`. Those of a
    /// still one differ in size only by a common factor.
    void write(Span<const Complex> rows, Span<const Complex> gains, Span<float> noise_var,
               Span<const float> errors = {});

private:
    float noise(int row, int pilot) const { return d_noise[row * d_count + pilot]; }
    float median(const std::vector<float>& values);
    void find_loud_subcarriers(Span<const Complex> rows, Span<const Complex> gains,
                               Span<const float> errors);

    int d_rows;
    int d_count;
    int d_width;
    std::vector<int> d_nearest; ///< the pilot of each subcarrier
    std::vector<float> d_noise;
    std::vector<float> d_row_means;
    std::vector<float> d_pilot_means;
    std::vector<float> d_sorted;
    std::vector<bool> d_is_usual; ///< of each row
    std::vector<float> d_excess;  ///< of each subcarrier
    std::vector<float> d_signal;  ///< likewise
    float d_level = 0;
    bool d_looks = false;
    bool d_uneven = false;
};

} // namespace gr::isac
