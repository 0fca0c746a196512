// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/fft.h>
#include <gnuradio/isac/ofdm/grid.h>

#include <array>

namespace gr::isac
{

/// The Wiener estimate of a channel from any set of its cells.
///
/// The channel of a row is sum_q basis[q] h_q(f), where the basis says how each *term* q changes
/// from row to row. A term is a sum of paths, h_q(f) = sum_d c_qd exp(-j 2 pi f d / delays), and
/// the c_qd are independent, with the variance that a DelayProfile gives delay d.
///
/// Conjugate gradients solve the normal equations with two FFTs per term and step (Hestenes and
/// Stiefel, "Methods of Conjugate Gradients for Solving Linear Systems"). They need few steps if
/// the terms are orthogonal over the observed cells. The noise has variance 1 throughout.
class DelaySolver
{
public:
    static constexpr int most_terms = 16;

    struct Fit {
        /// -ln of the observations' probability, less a part that depends on them alone.
        double cost = 0;
        /// How many complex numbers the observations have determined.
        double freedom = 0;
        /// The mean square error of each term.
        std::array<float, most_terms> errors{};
    };

    explicit DelaySolver(const OfdmGrid& grid);
    /// The size of the delay profiles that it takes.
    static int delays(const OfdmGrid& grid);

    /// Forgets all observations. Those to come lie on a comb of so many subcarriers, which cannot
    /// tell apart the delays that lie its period apart.
    void begin(int terms, int teeth);
    /// A cell y = channel * x + noise, given as `product` = y conj(x) and `weight` = |x|^2.
    void observe(int place, const float* basis, Complex product, float weight);
    /// A whole row of measured gains, each with the variance 1 / `weight`, once times `scale`.
    void observe_row(const Complex* gains, float scale, const float* basis, float weight);
    /// It stops when less than about `tolerance` of the cost is left to gain.
    Fit solve(Span<const float> powers, double tolerance);
    /// Adds the estimate for a row that has this basis.
    void add_to(const float* basis, Complex* row) const;

private:
    int bin(int place) const { return d_grid.frequency(place) - d_grid.frequency(0); }
    Complex* plane(std::vector<Complex>& planes, int index) const
    {
        return &planes[static_cast<std::size_t>(index) * d_span];
    }
    /// The weights that tie two terms together, in both parts of a complex number for each bin.
    Complex* tie(int q, int p)
    {
        return plane(d_ties, std::max(q, p) * (std::max(q, p) + 1) / 2 + std::min(q, p));
    }
    float with_aliases(Span<const float> powers, int delay) const;
    Fit prepare(Span<const float> powers);
    void to_bins(const std::vector<Complex>& paths);
    void to_paths(int term, std::vector<Complex>& paths);
    void apply_normal_matrix();

    OfdmGrid d_grid;
    int d_span;
    int d_terms = 0;
    int d_teeth = 0;
    Fft d_to_frequency;
    Fft d_to_delay;
    /// For each term, the sum of weight * basis^2.
    std::array<double, most_terms> d_information{};
    std::vector<Complex> d_ties;
    /// For each term, first the observations' sums and then the estimate.
    std::vector<Complex> d_bins;

    /// The delays that have enough power to matter. The rest is by term, and then by such a delay.
    std::vector<int> d_delays;
    std::vector<float> d_folded; ///< the power of each, with that of its aliases
    std::vector<float> d_precisions;
    std::vector<float> d_preconditioner;
    std::vector<Complex> d_paths;
    std::vector<Complex> d_residual;
    std::vector<Complex> d_direction;
    std::vector<Complex> d_image;
};

} // namespace gr::isac
