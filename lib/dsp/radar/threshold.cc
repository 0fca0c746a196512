// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/threshold.h"

#include <Eigen/Cholesky>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

namespace gr::isac::radar
{
namespace
{

/// The exact rate costs the cube of the cells. This covers the default of 64 along one axis.
constexpr int exact_cells = 80;
// Bounded sizes keep these on the stack.
using Matrix =
    Eigen::Matrix<Complex64, Eigen::Dynamic, Eigen::Dynamic, 0, exact_cells, exact_cells>;
using Vector = Eigen::Matrix<Complex64, Eigen::Dynamic, 1, 0, exact_cells, 1>;

/// The x in [low, high] at which a rising function passes 0, by bisection of its logarithm.
template <typename Function>
double root(double low, double high, const Function& function)
{
    while (high > low * 1.0001) {
        const double middle = std::sqrt(low * high);
        (function(middle) < 0 ? low : high) = middle;
    }
    return high;
}

/// std::lgamma writes a global, which two radars would race for.
double log_gamma(double x)
{
    int sign = 0;
    return lgamma_r(x, &sign);
}

/// The regularised incomplete beta function I_x(m, m), as a logarithm, for x <= 1/2.
double log_symmetric_beta(double x, double m)
{
    double sum = 0, term = 1;
    for (int j = 0; term > 1e-12 * sum; ++j) {
        sum += term;
        term *= x * (2 * m + j) / (m + 1 + j);
    }
    return m * std::log(x * (1 - x)) + std::log(sum / m) + log_gamma(2 * m) - 2 * log_gamma(m);
}

/// ln Pfa with n independent reference cells, where n need not be whole.
double independent_log_pfa(CfarKind kind, double n, double quantile, double factor)
{
    if (kind == CfarKind::ca)
        return -n * std::log1p(factor / n);
    if (kind == CfarKind::os) {
        const double above = (1 - quantile) * (n + 1);
        return log_gamma(n + 1) - log_gamma(above) + log_gamma(above + factor) -
               log_gamma(n + 1 + factor);
    }
    const double half = n / 2, step = factor / half;
    const double greater = log_symmetric_beta(1 / (2 + step), half);
    return std::log(2.0) - half * std::log1p(step) +
           (kind == CfarKind::go ? greater : std::log1p(-std::exp(greater)));
}

/// Boost's default, long double, is many times slower.
using Policy = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

/// The factor for a rate, with n independent reference cells that each sum `looks` exponentials.
double independent_factor(CfarKind kind, double n, double quantile, double looks, double pfa)
{
    const auto mean_below = [](double terms, double level) {
        // Far out in a tail, where Chernoff's bound is e⁻⁸⁰, Boost overflows.
        if (terms * (level - 1 - std::log(level)) > 80)
            return level < 1 ? 0.0 : 1.0;
        return boost::math::gamma_p(terms, terms * level, Policy());
    };
    const auto statistic_below = [&](double level) {
        if (kind == CfarKind::ca)
            return mean_below(n * looks, level);
        if (kind == CfarKind::os)
            return boost::math::ibeta(quantile * (n + 1), (1 - quantile) * (n + 1),
                                      mean_below(looks, level), Policy());
        const double half = mean_below(n * looks / 2, level);
        return half * (kind == CfarKind::go ? half : 2 - half);
    };
    // The rate is the cell's chance to pass each level of the statistic, weighted by that level's.
    constexpr int steps = 48;
    const double low = root(1e-40, 100, [&](double x) { return statistic_below(x) - 1e-3 * pfa; });
    const double high = root(low, 100, [&](double x) { return statistic_below(x) - 0.9999; });
    const double ratio = std::pow(high / low, 1.0 / steps);
    std::array<double, steps> levels{}, chances{};
    double below = 0;
    for (int i = 0; i < steps; ++i) {
        levels[i] = low * std::pow(ratio, i + 0.5);
        chances[i] = statistic_below(low * std::pow(ratio, i + 1)) - below;
        below += chances[i];
    }
    return root(1e-2, 1e12, [&](double factor) {
        double rate = 0;
        for (int i = 0; i < steps; ++i)
            rate += chances[i] * boost::math::gamma_q(looks, looks * factor * levels[i], Policy());
        return pfa - rate;
    });
}

/// The test |cell|² > weight Σ|reference|², in terms of u, the weight times the pole.
struct MeanTest {
    double log_determinant; ///< Of I + u R, with R the references' correlation.
    double unexplained;     ///< 1 - u c' (I + u R)⁻¹ c, with c their correlation with the cell.
    double slope;           ///< Minus the derivative of that: |(I + u R)⁻¹ c|².

    double log_pfa(double u) const
    {
        return -log_determinant - std::log(std::max(1 - u * slope / unexplained, 1e-9));
    }
};

} // namespace

void correlate_cells(Span<const float> weights, int size, int step, Span<Complex64> lags)
{
    for (std::size_t lag = 0; lag < lags.size(); ++lag) {
        const Complex64 turn = std::polar(1.0, 2 * pi * static_cast<double>(lag) * step / size);
        Complex64 phasor = 1;
        lags[lag] = 0;
        for (const double weight : weights) {
            lags[lag] += weight * weight * phasor;
            phasor *= turn;
        }
    }
    const double variance = lags[0].real();
    for (auto& value : lags)
        value /= variance;
}

double known_noise_factor(double looks, double pfa)
{
    return looks == 1 ? -std::log(pfa) : boost::math::gamma_q_inv(looks, pfa, Policy()) / looks;
}

double ordered_mean(double looks, int rank, int size)
{
    if (looks != 1)
        return boost::math::gamma_p_inv(looks, rank / (size + 1.0), Policy()) / looks;
    double sum = 0;
    for (int i = 0; i < rank; ++i)
        sum += 1.0 / (size - i);
    return sum;
}

double threshold_factor(CfarKind kind, const std::vector<Offset>& all_cells, int rank,
                        const NoiseCorrelation& correlation, double looks, double pfa)
{
    // The smallest-of test passes when either half's own test does, so one half describes it best.
    const int parts = kind == CfarKind::so ? 2 : 1;
    const int size = static_cast<int>(all_cells.size()) / parts;
    const Span<const Offset> cells(all_cells.data(), size);
    const Offset centre{0, 0};
    double spread = 0, shared = 0; // The mean of R's squared eigenvalues, and |c|².
    for (const Offset a : cells) {
        shared += std::norm(correlation(a, centre));
        for (const Offset b : cells)
            spread += std::norm(correlation(a, b)) / size;
    }

    const auto mean_test = [&](double u) -> MeanTest {
        if (size > exact_cells) {
            const double scale = 1 + u * spread, explained = std::min(shared, spread);
            return {size / spread * std::log(scale), 1 - u * explained / scale,
                    explained / (scale * scale)};
        }
        Matrix system = Matrix::Identity(size, size);
        Vector with_cell(size);
        for (int i = 0; i < size; ++i) {
            with_cell[i] = correlation(cells[i], centre);
            for (int j = 0; j <= i; ++j)
                system(i, j) += u * correlation(cells[i], cells[j]);
        }
        const Eigen::LLT<Eigen::Ref<Matrix>> factors(system);
        const Vector solution = factors.solve(with_cell);
        return {2 * system.diagonal().real().array().log().sum(),
                std::max(1 - u * with_cell.dot(solution).real(), 1e-9), solution.squaredNorm()};
    };
    const double log_pfa = -known_noise_factor(looks, pfa / parts);
    const double u = root(1e-5, 1e8, [&](double x) { return log_pfa - mean_test(x).log_pfa(x); });
    const MeanTest test = mean_test(u);
    const double for_mean = size * u * test.unexplained;
    if (kind == CfarKind::ca && looks == 1)
        return for_mean;

    const double worth = root(
        0.5, size, [&](double n) { return n * std::log1p(size * u / n) - test.log_determinant; });
    const auto independent = [&](CfarKind of, double n, double log_rate) {
        return root(1e-2, 1e12, [&](double x) {
            return log_rate - independent_log_pfa(of, n, rank / (size + 1.0), x);
        });
    };
    // Whether two cells lie below a quantile is less correlated than their powers are. The share
    // is empirical; tests/radar/test_statistics.py holds the false alarms to the rate asked.
    constexpr double rank_correlation = 0.7;
    const double count =
        kind == CfarKind::os ? size / (1 + rank_correlation * (size / worth - 1)) : worth;
    const double own =
        looks == 1 ? independent(kind, parts * count, std::log(pfa))
                   : independent_factor(kind, parts * count, rank / (size + 1.0), looks, pfa);
    return for_mean * own / independent(CfarKind::ca, worth, log_pfa);
}

} // namespace gr::isac::radar
