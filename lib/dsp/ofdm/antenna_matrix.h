// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/grid_view.h>

#include <Eigen/Core>

namespace gr::isac
{

/// A matrix over the antennas, which lives on the stack.
using AntennaMatrix =
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor, 8, 8>;
/// Where each antenna's values begin.
using AntennaRows = std::array<const Complex*, 8>;

/// E[x x^H] over `count` values of each antenna, without their means.
AntennaMatrix spatial_covariance(const AntennaRows& rows, int antennas, int count);

/// out[n] = the sum of matrix(row, m) * rows[m][n] over m < terms. `out` may be one of `rows`.
void apply_row(const AntennaMatrix& matrix, int row, int terms, const AntennaRows& rows,
               Complex* out, std::size_t count);

} // namespace gr::isac
