// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"

#include <gnuradio/isac/ofdm/delay_solver.h>

#include <algorithm>
#include <cmath>

namespace gr::isac
{
namespace
{

/// Ten are usual where the pilots alias paths onto each other, and four where they do not.
constexpr int most_steps = 40;
/// A delay whose SNR over all the observations is lower would be shrunk to almost nothing.
constexpr double least_snr = 0.1;

} // namespace

// The model repeats in frequency. With a period of 1.4 spans the band's two edges are far enough
// apart not to be mistaken for neighbours. FFTW is fastest at 4, 5 or 6 times a power of two.
int DelaySolver::delays(const OfdmGrid& grid)
{
    for (int unit = 4;; unit *= 2)
        for (const int factor : {4, 5, 6})
            if (5 * factor * unit >= 7 * grid.span())
                return factor * unit;
}

DelaySolver::DelaySolver(const OfdmGrid& grid)
    : d_grid(grid), d_span(grid.span()), d_to_frequency(delays(grid), Fft::Direction::forward),
      d_to_delay(delays(grid), Fft::Direction::inverse)
{
}

void DelaySolver::begin(int terms, int teeth)
{
    d_teeth = teeth;
    d_terms = terms;
    d_information.fill(0);
    d_ties.assign(static_cast<std::size_t>(terms * (terms + 1) / 2) * d_span, 0);
    d_bins.assign(static_cast<std::size_t>(terms) * d_span, 0);
}

void DelaySolver::observe(int place, const float* basis, Complex product, float weight)
{
    Complex* tie = &d_ties[bin(place)];
    for (int q = 0; q < d_terms; ++q) {
        const float share = weight * basis[q];
        plane(d_bins, q)[bin(place)] += product * basis[q];
        d_information[q] += share * basis[q];
        for (int p = 0; p <= q; ++p, tie += d_span)
            *tie += Complex(share, share) * basis[p];
    }
}

void DelaySolver::observe_row(const Complex* gains, float scale, const float* basis, float weight)
{
    for (int q = 0; q < d_terms; ++q) {
        const float share = weight * basis[q];
        d_information[q] += share * basis[q] * static_cast<float>(d_grid.subcarriers());
        for (const OfdmGrid::Run& run : d_grid.runs()) {
            Complex* sums = plane(d_bins, q) + bin(run.first);
            for (int k = 0; k < run.count; ++k)
                sums[k] += gains[run.first + k] * (scale * share);
            for (int p = 0; p <= q; ++p) {
                const float more = share * basis[p];
                auto* parts = reinterpret_cast<float*>(tie(q, p) + bin(run.first));
                for (int i = 0; i < 2 * run.count; ++i)
                    parts[i] += more;
            }
        }
    }
}

float DelaySolver::with_aliases(Span<const float> powers, int delay) const
{
    const auto size = static_cast<int>(powers.size());
    const double period = 1.0 * size * d_teeth / d_grid.subcarriers();
    const auto reach = static_cast<int>(size / (2 * period) - 0.01);
    float sum = 0;
    for (int turn = -reach; turn <= reach; ++turn) {
        const double alias = size + delay + turn * period;
        const auto below = static_cast<int>(alias);
        const auto beyond = static_cast<float>(alias - below);
        sum += (1 - beyond) * powers[below % size] + beyond * powers[(below + 1) % size];
    }
    return sum;
}

// If the comb were perfectly even, each path of each term with its aliases would be a problem of
// its own. That gives the preconditioner, and all figures of the fit but its residual.
DelaySolver::Fit DelaySolver::prepare(Span<const float> powers)
{
    // The band fills this share of the period, so neighbouring delays are not independent.
    const double fill = static_cast<double>(d_grid.subcarriers()) / d_to_delay.size();
    const double most = *std::max_element(d_information.begin(), d_information.end()) / fill;
    d_delays.clear();
    d_folded.clear();
    d_precisions.clear();
    d_preconditioner.clear();
    for (std::size_t delay = 0; delay < powers.size(); ++delay)
        if (powers[delay] * most > least_snr) {
            d_delays.push_back(static_cast<int>(delay));
            d_folded.push_back(with_aliases(powers, d_delays.back()));
        }
    Fit fit;
    for (int q = 0; q < d_terms; ++q)
        for (std::size_t i = 0; i < d_delays.size(); ++i) {
            const float power = powers[d_delays[i]], share = power / d_folded[i];
            const auto snr = static_cast<float>(d_folded[i] * d_information[q] / fill);
            d_precisions.push_back(1 / power);
            d_preconditioner.push_back(power / (1 + snr));
            fit.errors[q] += power * (1 + (1 - share) * snr) / (1 + snr);
            fit.cost += fill * share * std::log(1 + snr);
            fit.freedom += fill * share * snr / (1 + snr);
        }
    std::fill_n(d_to_frequency.input(), d_to_frequency.size(), Complex());
    return fit;
}

void DelaySolver::to_bins(const std::vector<Complex>& paths)
{
    const Complex* path = paths.data();
    for (int q = 0; q < d_terms; ++q) {
        for (const int delay : d_delays)
            d_to_frequency.input()[delay] = *path++;
        d_to_frequency.execute();
        std::copy_n(d_to_frequency.output(), d_span, plane(d_bins, q));
    }
}

void DelaySolver::to_paths(int term, std::vector<Complex>& paths)
{
    d_to_delay.execute();
    Complex* path = paths.data() + term * d_delays.size();
    for (const int delay : d_delays)
        *path++ = d_to_delay.output()[delay];
}

void DelaySolver::apply_normal_matrix()
{
    to_bins(d_direction);
    std::array<const Complex*, most_terms> ties{}, terms{};
    for (int q = 0; q < d_terms; ++q) {
        for (int p = 0; p < d_terms; ++p) {
            ties[p] = tie(q, p);
            terms[p] = plane(d_bins, p);
        }
        vectors::sum_products(ties.data(), terms.data(), d_terms, d_to_delay.input(), d_span);
        to_paths(q, d_image);
    }
    for (std::size_t i = 0; i < d_image.size(); ++i)
        d_image[i] += d_direction[i] * d_precisions[i];
}

DelaySolver::Fit DelaySolver::solve(Span<const float> powers, double tolerance)
{
    Fit fit = prepare(powers);
    const std::size_t size = d_precisions.size();
    for (auto* values : {&d_paths, &d_residual, &d_direction, &d_image})
        values->assign(size, 0);
    for (int q = 0; q < d_terms; ++q) {
        std::copy_n(plane(d_bins, q), d_span, d_to_delay.input());
        to_paths(q, d_residual);
    }
    double left = 0;
    for (int step = 0;; ++step) {
        const double before = left;
        left = 0;
        for (std::size_t i = 0; i < size; ++i)
            left += std::norm(d_residual[i]) * d_preconditioner[i];
        if (!(left > (step ? tolerance : 0)) || step == most_steps)
            break;
        const auto kept = static_cast<float>(step ? left / before : 0);
        for (std::size_t i = 0; i < size; ++i)
            d_direction[i] = d_residual[i] * d_preconditioner[i] + d_direction[i] * kept;
        apply_normal_matrix();
        double curvature = 1e-60;
        for (std::size_t i = 0; i < size; ++i)
            curvature += (std::conj(d_direction[i]) * d_image[i]).real();
        const auto length = static_cast<float>(left / curvature);
        for (std::size_t i = 0; i < size; ++i) {
            d_paths[i] += d_direction[i] * length;
            d_residual[i] -= d_image[i] * length;
        }
        fit.cost -= left * left / curvature;
    }
    fit.cost -= left;
    to_bins(d_paths);
    return fit;
}

void DelaySolver::add_to(const float* basis, Complex* row) const
{
    for (const OfdmGrid::Run& run : d_grid.runs())
        vectors::add_blend(&d_bins[bin(run.first)], d_span, basis, d_terms, row + run.first,
                           run.count);
}

} // namespace gr::isac
