// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/plan.h"

#include <gnuradio/isac/core/grid_view.h>

#include <Eigen/Core>

namespace gr::isac::radar
{

// Bounded sizes keep these on the stack.
using AntennaVector = Eigen::Matrix<Complex64, Eigen::Dynamic, 1, 0, most_radar_antennas, 1>;
using AntennaMatrix = Eigen::Matrix<Complex64, Eigen::Dynamic, Eigen::Dynamic, 0,
                                    most_radar_antennas, most_radar_antennas>;

/// How the noise of the maps is spread over the antennas. Receivers add noise of their own, but a
/// jammer, the transmitter's noise and the sidelobes of an echo are alike on all antennas.
class SpatialNoise
{
public:
    /// Takes a sample of the cells whose power, summed over the antennas, is at most `most`.
    /// `stride` is the imager's.
    void measure(GridView<Complex> maps, int stride, float most);

    /// Of one cell. Differences from white noise count only as far as chance cannot explain them.
    const AntennaMatrix& covariance() const { return d_covariance; }
    /// The mean power in one antenna's map, as measured.
    double power(int antenna) const { return d_powers[antenna]; }
    /// The number of equal and independent antennas whose summed power crosses a threshold as
    /// often as this noise does, where that is about `pfa`. It need not be whole.
    double looks(double pfa) const;

private:
    AntennaMatrix d_covariance;
    std::array<double, most_radar_antennas> d_powers{};
};

/// The cells of a map that stand for its noise: rows in turn, and columns by the golden ratio, so
/// that no ridge gets more than its share.
inline std::pair<int, int> sampled_cell(int index, int count, int rows, int columns)
{
    return {index * rows / count, static_cast<int>(std::fmod(index * 0.6180339887, 1.0) * columns)};
}

} // namespace gr::isac::radar
