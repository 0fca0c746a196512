// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/delay_solver.h>
#include <gnuradio/isac/ofdm/motion.h>
#include <gnuradio/isac/ofdm/pilots.h>

namespace gr::isac
{

/// One antenna's payload, and its channel at the preamble.
struct HeardPayload {
    Span<const Complex> rows;
    Span<const Complex> channel;
};

/// The Wiener estimate of a moving channel over time and frequency, given its Motion (Hoeher,
/// Kaiser and Robertson, "Two-Dimensional Pilot-Symbol-Aided Channel Estimation by Wiener
/// Filtering").
///
/// In time, the channel is a sum of the few sequences that hold a flat Doppler spectrum best
/// (Zemen and Mecklenbraeuker, "Time-Variant Channel Estimation Using Discrete Prolate Spheroidal
/// Sequences"). The rows that are known across the band come first, and the pilots then add what
/// those leave open. A long payload is taken in overlapping windows of rows.
class ChannelFitter
{
public:
    static constexpr int rungs = 14;

    explicit ChannelFitter(const Pilots& pilots);

    /// Half the width of the Doppler spectrum, in cycles per symbol.
    double width(int rung) const;
    /// The cells to fit are the pilots, each with its precision relative to Motion::noise_var.
    void use_pilots(const HeardPayload& heard, const Motion& motion, Span<const float> weights);
    /// -ln of the probability of the first window's cells, for comparing rungs.
    double cost(const HeardPayload& heard, const Motion& motion);
    /// Writes each cell's gain, and the motion's errors. Returns the share of the noise that the
    /// fit has taken out of the pilots' residuals.
    double fit(const HeardPayload& heard, Motion& motion, Span<Complex> gains);
    /// Replaces a fit by one from all the cells of `sent` that are not 0.
    void refit(const HeardPayload& heard, Span<const Complex> sent, Motion& motion,
               Span<Complex> gains, Span<float> noise_var);

private:
    /// The product is y conj(x) and the weight |x|^2, both times the precision.
    struct Cell {
        int place;
        float weight;
        Complex product;
    };
    /// Sequences over a window's times, which a DelaySolver takes as its terms. Time 0 is the
    /// *anchor*: the preamble, or the estimate that the window before has made there.
    struct Basis {
        int terms = 0;
        std::vector<float> values;

        const float* at(int time) const { return &values[static_cast<std::size_t>(time) * terms]; }
    };

    void add_cell(const HeardPayload& heard, const Motion& motion, int row, int place, Complex sent,
                  float precision);
    Span<const Cell> cells(int row) const
    {
        return {d_cells.data() + d_row_starts[row], d_row_starts[row + 1] - d_row_starts[row]};
    }
    bool is_dense(int row) const { return cells(row).size() > d_pilots.positions().size(); }
    const Basis& prior(int rung);
    void choose_bases(const Motion& motion, int first, float anchor_weight);
    void solve_dense(const Complex* anchor, float anchor_weight, float deviation, int first);
    DelaySolver::Fit solve(const Complex* anchor, const Motion& motion, int first);
    void add_solution(const Basis& basis, float deviation);
    const Complex* anchor_of(int first, Span<const Complex> gains);
    void turn_forward(Motion& motion, Span<Complex> gains);

    Pilots d_pilots;
    int d_width;
    int d_rows;
    int d_window;
    /// The subcarriers that have a pilot in any row of a window.
    int d_probed;
    DelaySolver d_solver;
    std::array<Basis, rungs> d_priors;

    std::vector<Cell> d_cells;
    std::vector<std::size_t> d_row_starts;
    /// For the dense rows, and for what they leave open.
    Basis d_dense;
    Basis d_open;
    std::vector<Complex> d_estimate; ///< of a window's rows
    std::vector<float> d_snrs;       ///< of each delay
    std::vector<Complex> d_anchor;
    std::vector<Complex> d_turns;
    std::vector<Complex> d_steps;
};

} // namespace gr::isac
