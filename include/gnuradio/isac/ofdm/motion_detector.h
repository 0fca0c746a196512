// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/pilots.h>

namespace gr::isac
{

/// Compares a value of each pilot with those of the row before. If the pilots move, that row's two
/// nearest are interpolated: one alone would mistake a delay for a Doppler shift.
class PilotPairs
{
public:
    explicit PilotPairs(const Pilots& pilots);

    /// values[pilot] conj(its value a row earlier). Pilots count row by row; the first row has
    /// none.
    Complex turn(Span<const Complex> values, int pilot) const
    {
        const auto [below, beyond] = d_before[pilot];
        return values[pilot] *
               std::conj(values[below] + beyond * (values[below + 1] - values[below]));
    }

private:
    std::vector<std::pair<int, float>> d_before;
};

/// Tells whether a channel moves, from what a fit that holds it still leaves of the pilots.
///
/// Noise and interference leave residuals that are independent from row to row. Those of a moving
/// channel are alike in neighbouring rows, and grow with the time since the preamble.
class MotionDetector
{
public:
    explicit MotionDetector(const Pilots& pilots);

    /// `errors` has (y - gain x) conj(gain x) for each pilot, row by row, and `residuals` has
    /// |y - gain x|^2. `noise_var` is the preamble's.
    bool finds_motion(Span<const Complex> errors, Span<const float> residuals, float noise_var);
    /// The motion has proved false, so no other is found for some frames.
    void rest();
    void reset() { d_mean_score = d_resting = 0; }

private:
    double score(Span<const Complex> errors) const;
    double score_of_returns(Span<const Complex> errors) const;

    PilotPairs d_pairs;
    /// Long echoes make neighbouring subcarriers unlike, so each moving pilot that returns to a
    /// subcarrier is also paired with the last one there.
    std::vector<std::pair<int, int>> d_returns;
    int d_count;
    /// For each row, the square of its time, less the mean of those.
    std::vector<double> d_lateness;
    double d_mean_score = 0;
    int d_resting = 0;
};

} // namespace gr::isac
