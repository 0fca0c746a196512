// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/antenna_survey.h"
#include "dsp/ofdm/vectors.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::isac
{

AntennaSurvey::AntennaSurvey(int antennas) : d_signal(antennas), d_means(antennas) {}

void AntennaSurvey::measure(GridView<const Complex> preamble)
{
    const int antennas = preamble.antennas(), half = preamble.symbols() / 2;
    d_cells = half * preamble.subcarriers();
    const auto differences = as_grid(d_differences, antennas, 1, d_cells);
    AntennaRows rows{};
    for (int m = 0; m < antennas; ++m) {
        const Complex *early = preamble.row(m, 0), *late = preamble.row(m, half);
        std::transform(early, early + d_cells, late, differences.row(m, 0), std::minus<>());
        rows[m] = differences.row(m, 0);
        d_signal[m] = vectors::sum_pairs(early, late, 0, d_cells).product.real() / d_cells;
    }
    d_noise = spatial_covariance(rows, antennas, d_cells) / 2;

    // A fade seldom lasts so many frames.
    constexpr int memory = 16;
    d_frames = std::min(d_frames + 1, memory);
    for (int m = 0; m < antennas; ++m) {
        d_means[m].signal += (d_signal[m] - d_means[m].signal) / d_frames;
        d_means[m].noise += (d_noise(m, m).real() + 1e-36 - d_means[m].noise) / d_frames;
    }
}

bool AntennaSurvey::shares_noise(int antenna) const
{
    for (int other = 0; other < d_noise.rows(); ++other)
        if (other != antenna && 4 * std::norm(d_noise(antenna, other)) >
                                    (d_noise(antenna, antenna) * d_noise(other, other)).real())
            return true;
    return false;
}

void AntennaSurvey::report(std::vector<AntennaReport>& antennas) const
{
    // Three standard deviations of the SNR that is measured on noise alone.
    const double doubt = 3 / std::sqrt(2.0 * d_cells * d_frames), gap = 30;
    double most = 0, best = 0;
    for (const Mean& mean : d_means) {
        most = std::max(most, mean.signal);
        best = std::max(best, mean.signal / mean.noise);
    }
    antennas.resize(d_means.size());
    for (int m = 0; m < static_cast<int>(antennas.size()); ++m) {
        const double snr = d_means[m].signal / d_means[m].noise;
        // A jammer lowers the SNR of just those antennas that work, so their levels count too.
        const bool is_deaf =
            snr < doubt && (snr + doubt) * d_means[m].noise * gap < most && !shares_noise(m);
        // An SNR over 30 dB is as good as any.
        const bool is_weak = (snr + doubt) * gap < std::min(best, 1e3);
        const double now = std::clamp(signal(m) / (d_noise(m, m).real() + 1e-36), 1e-3, 1e6);
        antennas[m] = {static_cast<float>(10 * std::log10(now)), is_deaf || is_weak};
    }
}

double Whitener::design(const AntennaSurvey& survey)
{
    AntennaMatrix noise = survey.noise();
    const auto antennas = static_cast<int>(noise.rows());
    // What is 35 dB under the signal does no harm, and is mostly the signal's own distortion.
    // Single precision ends 60 dB under the interference.
    for (int m = 0; m < antennas; ++m)
        noise(m, m) = noise(m, m).real() * (1 + 1e-6) + 3e-4 * survey.signal(m) + 1e-36;
    const Eigen::LLT<AntennaMatrix> factors(noise);
    if (factors.info() != Eigen::Success)
        return 1;
    d_factor = factors.matrixL();
    double evidence = 0, most = 1;
    for (int m = 0; m < antennas; ++m) {
        const double root = d_factor(m, m).real(), fall = noise(m, m).real() / (root * root);
        evidence += survey.cells() * std::log(fall);
        most = std::max(most, fall);
        d_factor.col(m) /= root;
    }
    // Without correlation, the evidence is a sum of one exponential for each pair of antennas. It
    // passes this in fewer than one frame of 100,000.
    const double pairs = antennas * (antennas - 1) / 2.0;
    if (!(evidence > pairs + 5 * std::sqrt(pairs) + 7))
        return 1;
    d_inverse.setIdentity(antennas, antennas);
    d_factor.triangularView<Eigen::UnitLower>().solveInPlace(d_inverse);
    return most;
}

// From the last antenna to the first, each needs only those that have not yet changed.
void Whitener::apply(const AntennaMatrix& lower, GridView<Complex> cells)
{
    AntennaRows rows{};
    for (int m = 0; m < cells.antennas(); ++m)
        rows[m] = cells.row(m, 0);
    for (int m = cells.antennas() - 1; m > 0; --m)
        apply_row(lower, m, m + 1, rows, cells.row(m, 0), cells[m].size());
}

} // namespace gr::isac
