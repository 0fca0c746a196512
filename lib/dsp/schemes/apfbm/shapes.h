// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <vector>

namespace gr::isac::apfbm
{

/// The ways in which a gain changes over some rows, strongest first: the eigenvectors of its
/// correlation in time, for a bell-shaped Doppler spectrum. Rows beyond the window are 0.
struct Shapes {
    static constexpr int most_rows = 32, most = 16;

    Eigen::Matrix<float, most_rows, most> values;
    /// Of each shape's weight, for a gain of power 1.
    Eigen::Matrix<float, most, 1> powers;

    /// Those that matter beside this noise, of which smoothing along the band leaves a part.
    int count(float noise_var) const
    {
        return std::max<int>((powers.array() > noise_var / 30).count(), 1);
    }
};

/// Shapes for a ladder of paces, as PaceMeter defines them.
class ShapeLibrary
{
public:
    explicit ShapeLibrary(int rows);
    const Shapes& at(double pace) const;

private:
    std::vector<Shapes> d_ladder;
};

} // namespace gr::isac::apfbm
