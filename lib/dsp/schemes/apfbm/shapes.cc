// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/shapes.h"

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::isac::apfbm
{
namespace
{

/// Half an octave apart, up to a pace of 0.5.
constexpr int rungs = 19;
constexpr double slowest = 1.0 / 1024;

} // namespace

ShapeLibrary::ShapeLibrary(int rows) : d_ladder(rungs)
{
    const int count = std::min(rows, Shapes::most);
    Eigen::MatrixXd correlation(rows, rows);
    for (int rung = 0; rung < rungs; ++rung) {
        const double pace = slowest * std::exp2(rung / 2.0);
        for (int i = 0; i < rows; ++i)
            for (int j = 0; j < rows; ++j)
                correlation(i, j) = std::exp(-std::pow(pace * (i - j), 2) / 2);
        const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(correlation);
        Shapes& shapes = d_ladder[rung];
        shapes.values.setZero();
        shapes.powers.setZero();
        for (int shape = 0; shape < count; ++shape) {
            shapes.powers[shape] = static_cast<float>(solver.eigenvalues()[rows - 1 - shape]);
            for (int row = 0; row < rows; ++row)
                shapes.values(row, shape) =
                    static_cast<float>(solver.eigenvectors()(row, rows - 1 - shape));
        }
    }
}

const Shapes& ShapeLibrary::at(double pace) const
{
    // Rounded up, since too slow a model costs far more than too fast a one.
    const double rung = std::ceil(2 * std::log2(std::max(pace / slowest, 1.0)));
    return d_ladder[std::min(static_cast<int>(rung), rungs - 1)];
}

} // namespace gr::isac::apfbm
