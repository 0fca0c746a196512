// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/antenna_matrix.h"
#include "dsp/ofdm/vectors.h"

namespace gr::isac
{

AntennaMatrix spatial_covariance(const AntennaRows& rows, int antennas, int count)
{
    AntennaMatrix covariance(antennas, antennas);
    const double share = 1.0 / count;
    for (int m = 0; m < antennas; ++m)
        for (int k = 0; k <= m; ++k) {
            const auto sums = vectors::sum_pairs(rows[k], rows[m], 0, count);
            const std::complex<double> x = sums.x, y = sums.y, product = sums.product;
            covariance(m, k) = (product - y * std::conj(x) * share) * share;
            covariance(k, m) = std::conj(covariance(m, k));
        }
    return covariance;
}

void apply_row(const AntennaMatrix& matrix, int row, int terms, const AntennaRows& rows,
               Complex* out, std::size_t count)
{
    std::array<Complex, AntennaMatrix::MaxColsAtCompileTime> weights{};
    for (int m = 0; m < terms; ++m)
        weights[m] = Complex(matrix(row, m));
    vectors::weighted_sum(rows.data(), weights.data(), terms, out, count);
}

} // namespace gr::isac
