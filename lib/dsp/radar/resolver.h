// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/component.h"

#include <Eigen/Core>

namespace gr::isac::radar
{

/// Fits echoes that share a main lobe jointly, and chooses their number by a likelihood-ratio test.
///
/// It works on the cells around them, whose noise it whitens. That undoes the windows, which would
/// hide the edges of the band and of the interval, where close echoes differ most. The fit is a
/// variable projection with Kaufman's Jacobian ("A Variable Projection Method for Solving Separable
/// Nonlinear Least Squares Problems").
class Resolver
{
public:
    using Echoes = std::vector<Echo>;
    static constexpr std::size_t most_echoes = 4;
    /// Beside an echo with more than 16 times its power, a weak one may be the radio's own.
    static constexpr float least_share = 1.0F / 16;

    /// It serves the interval that the imager has closed.
    Resolver(const Plan& plan, const Imager& imager);

    /// Takes the cells around `members`, which are subtracted from the maps, and puts them back in.
    /// `noise` is the power in a cell.
    void load(Imager& imager, const std::vector<const Component*>& members, double noise);
    /// The share of those cells' power that is neither one point echo nor noise.
    double distortion(Imager& imager);
    /// The echoes in them, no fewer than the members. There are none if one echo serves, or if a
    /// few do not. The radio is known to distort a point echo by the share `distorted`.
    Echoes resolve(Imager& imager, double distorted);
    /// The members, fitted again.
    Echoes refit(Imager& imager);

private:
    /// The cells along one axis of the map.
    struct Axis {
        void adapt(Span<const float> window, int size, int most_cells);
        Eigen::VectorXcd whiten(const Complexes& response) const;

        int step = 1, reach = 0, first = 0;
        Eigen::MatrixXcd whitener;
        /// The whitened cells' noise, summed.
        double noise = 0;
    };
    /// A column for each echo: its delay and its Doppler, in resolution cells.
    using Places = Eigen::Matrix2Xd;
    struct Fit {
        Places places;
        /// A row for each echo, and a column for each antenna.
        Eigen::MatrixXcd amplitudes;
        double misfit = HUGE_VAL;
        Places step; ///< Gauss-Newton's.
    };

    Fit evaluate(Imager& imager, const Eigen::MatrixXcd& cells, const Places& places);
    Fit descend(Imager& imager, const Eigen::MatrixXcd& cells, Fit fit, double precision);
    Fit fit_one(Imager& imager, const Eigen::MatrixXcd& cells);
    Fit fit_one_more(Imager& imager, const Fit& fewer);
    bool is_plausible(const Fit& fit) const;
    Echoes echoes_of(const Fit& fit) const;
    /// The misfit that noise alone leaves.
    double expected_misfit() const { return d_noise * d_rows.noise * d_columns.noise; }

    Plan d_plan;
    Axis d_rows, d_columns;
    Response d_range, d_doppler;
    /// A column for each antenna.
    Eigen::MatrixXcd d_cells;
    Places d_members;
    double d_noise = 0;
};

} // namespace gr::isac::radar
