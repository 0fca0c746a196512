// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/spatial_noise.h"

namespace gr::isac::radar
{

/// A plane wave. Angles are in radians, from +y toward +x.
struct Wave {
    double angle = 0;
    double deviation = 0;
    Complex64 amplitude; ///< At the origin.
};

/// Finds the one or two plane waves in a cell from its amplitude on each antenna, by maximum
/// likelihood in Gaussian noise (Ziskind and Wax, "Maximum Likelihood Localization of Multiple
/// Sources by Alternating Projection"). A grid gives the start, and Gauss-Newton steps the rest.
///
/// A line cannot tell front from back, so only the side that faces +y is searched. Of other angles
/// that fit equally well, such as grating lobes, that nearest to +y is taken.
class AngleFinder
{
public:
    explicit AngleFinder(const Plan& plan);

    /// Chooses the antennas, at least two. Returns false if they are too far apart to search.
    bool use(AntennaSet live);
    /// Each antenna's phasor for a wave; 0 for those not in use.
    AntennaVector steering(double angle) const;
    /// `covariance` is that of the noise in `amplitudes`. Returns the number of waves.
    int find(const AntennaVector& amplitudes, const AntennaMatrix& covariance,
             std::array<Wave, 2>& waves);
    /// Whether one wave and the noise explain them.
    bool is_one_wave(const AntennaVector& amplitudes, const AntennaMatrix& covariance);

private:
    template <int count>
    using Angles = Eigen::Matrix<double, count, 1>;
    template <int count>
    struct Fit;

    template <int count>
    Fit<count> evaluate(const AntennaVector& seen, const Angles<count>& angles) const;
    template <int count>
    Fit<count> descend(const AntennaVector& seen, const Angles<count>& start) const;
    /// Prepares for this noise, and returns the amplitudes in terms of it.
    AntennaVector whiten(const AntennaVector& amplitudes, AntennaMatrix covariance);
    /// What noise alone leaves of a lone wave's fit, on average.
    double usual_misfit() const { return static_cast<double>(d_live.count()) - 1.5; }
    Fit<1> fit_one(const AntennaVector& seen);
    Fit<2> fit_two(const AntennaVector& seen, double first);
    double grid_angle(int index) const { return d_low + (index + 0.5) * d_step; }

    /// Each antenna's x and y, in radians of phase.
    Eigen::MatrixX2d d_places;
    double d_widest;
    AntennaSet d_live;
    double d_low = 0, d_high = 0, d_step = 0;
    /// A column for each angle of the grid: its steering vector, and that whitened to length 1.
    Eigen::MatrixXcd d_grid, d_beams;
    Eigen::VectorXcd d_outputs;
    AntennaMatrix d_whitener;
};

} // namespace gr::isac::radar
