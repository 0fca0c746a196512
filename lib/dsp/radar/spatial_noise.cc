// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/spatial_noise.h"

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::isac::radar
{

void SpatialNoise::measure(GridView<Complex> maps, int stride, float most)
{
    const int antennas = maps.antennas(), rows = maps.symbols(), columns = maps.subcarriers();
    // One antenna's covariance is only a scale, which nothing uses.
    d_covariance.setZero(antennas, antennas);
    if (antennas == 1)
        return;
    // Each antenna's power then errs by 3%.
    constexpr int sample_size = 1021;
    const int count = std::min(rows * columns, sample_size);
    AntennaVector cell(antennas);
    double taken = 1e-9;
    for (int i = 0; i < count; ++i) {
        const auto [row, column] = sampled_cell(i, count, rows, columns);
        for (int antenna = 0; antenna < antennas; ++antenna)
            cell[antenna] = maps.row(antenna, row)[column];
        if (cell.squaredNorm() <= most) {
            d_covariance.noalias() += cell * cell.adjoint();
            ++taken;
        }
    }
    d_covariance /= taken;

    AntennaMatrix white = AntennaMatrix::Zero(antennas, antennas);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        d_powers[antenna] = d_covariance(antenna, antenna).real();
        white(antenna, antenna) = d_powers[antenna] > 0 ? 1 : 0;
    }
    const double live = white.trace().real(), mean = d_covariance.trace().real() / live;
    if (!(mean > 0))
        return;
    white *= mean;
    // From n independent cells of white noise, each of the live² elements errs by mean / √n. The
    // windows tie about three cells together.
    const double independent = std::min(taken, rows * (stride ? columns / stride : 1) / 3.0);
    const double chance = live * live * mean * mean / independent;
    const double found = (d_covariance - white).squaredNorm();
    const double kept = found > 2 * chance ? std::sqrt(1 - 2 * chance / found) : 0;
    d_covariance = kept * d_covariance + (1 - kept) * white;
}

// The summed power is a sum of exponentials, weighted by the covariance's eigenvalues. With
// K(s) = -Σ ln(1 - s weight), the saddle point gives its chance to pass x = K'(s) as
// exp(K(s) - s x) / (s √(2π K''(s))). For L equal weights, that exponent is -L (x - 1 - ln x), and
// s √K'' is (x - 1) √L. The two chances are matched.
double SpatialNoise::looks(double pfa) const
{
    const double total = d_covariance.trace().real();
    if (!(total > 0))
        return 1;
    const Eigen::SelfAdjointEigenSolver<AntennaMatrix> solver(d_covariance / total,
                                                              Eigen::EigenvaluesOnly);
    const auto weights = solver.eigenvalues().array().max(0.0);
    double low = 0, high = 1 / weights.maxCoeff(), level = 1, rarity = 0;
    for (int step = 0; step < 20; ++step) {
        const double s = (low + high) / 2;
        level = (weights / (1 - s * weights)).sum();
        rarity = s * level + (1 - s * weights).log().sum() +
                 std::log(s * (weights / (1 - s * weights)).matrix().norm());
        (rarity < std::max(-std::log(pfa * std::sqrt(2 * pi)), 3.0) ? low : high) = s;
    }
    double looks = 1;
    for (int step = 0; step < 8; ++step)
        looks = (rarity - std::log((level - 1) * std::sqrt(looks))) / (level - 1 - std::log(level));
    return looks > 1 ? std::min<double>(looks, most_radar_antennas) : 1;
}

} // namespace gr::isac::radar
