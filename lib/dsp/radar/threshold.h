// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/plan.h"

namespace gr::isac::radar
{

struct Offset {
    int row;
    int column;
};

/// The correlation of noise between cells that are 0, 1, 2 ... times `step` apart, after a
/// transform of `size` points with these weights.
void correlate_cells(Span<const float> weights, int size, int step, Span<Complex64> lags);

/// The correlation of noise between cells of the map, which is a product of one per axis.
struct NoiseCorrelation {
    std::vector<Complex64> range;   ///< At lags 0, 1, 2 ...
    std::vector<Complex64> doppler; ///< Likewise.

    Complex64 operator()(Offset a, Offset b) const
    {
        const auto at = [](const std::vector<Complex64>& lags, int lag) {
            return lag < 0 ? std::conj(lags[-lag]) : lags[lag];
        };
        return at(range, a.row - b.row) * at(doppler, a.column - b.column);
    }
};

/// The threshold over the mean of noise that is known, and summed over `looks` antennas.
double known_noise_factor(double looks, double pfa);
/// The mean of the rank-th smallest of `size` such cells, over the noise's mean.
double ordered_mean(double looks, int rank, int size);

/// Finds the factor on a CFAR's statistic that gives a false-alarm rate in correlated Gaussian
/// noise. The statistic is the mean of the reference cells, the greater or smaller mean of their
/// halves, or the rank-th smallest of them.
///
/// For the mean, the test is a quadratic form with one positive eigenvalue, and the rate is its
/// residue there: exact up to 80 cells, and with equal eigenvalues beyond. The other kinds
/// use their formulas for independent cells, with the number of those that the mean is worth.
/// Those are in Gandhi and Kassam, "Analysis of CFAR Processors in Nonhomogeneous Background".
///
/// Each cell may be a sum over `looks` antennas. The correlation then weighs on each of them as it
/// does on one antenna with the same threshold, and the rate for independent cells is integrated.
double threshold_factor(CfarKind kind, const std::vector<Offset>& all_cells, int rank,
                        const NoiseCorrelation& correlation, double looks, double pfa);

} // namespace gr::isac::radar
