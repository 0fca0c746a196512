// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/antenna_matrix.h"

#include <gnuradio/isac/ofdm/stages.h>

namespace gr::isac
{

/// What the preamble shows of an array. Its two halves are sent alike, so their difference is noise
/// and interference alone, and their sum holds the signal.
class AntennaSurvey
{
public:
    explicit AntennaSurvey(int antennas);

    void measure(GridView<const Complex> preamble);
    /// The covariance of noise and interference, and the cells that it was measured on.
    const AntennaMatrix& noise() const { return d_noise; }
    int cells() const { return d_cells; }
    double signal(int antenna) const { return std::max(d_signal[antenna], 0.0); }
    /// An antenna is dead if it has stayed 15 dB under the best one over the last frames.
    void report(std::vector<AntennaReport>& antennas) const;
    void reset() { d_frames = 0; }

private:
    struct Mean {
        double signal = 0;
        double noise = 0;
    };

    /// Whether it hears the interference that another hears.
    bool shares_noise(int antenna) const;

    AntennaMatrix d_noise;
    int d_cells = 0;
    std::vector<double> d_signal;
    std::vector<Mean> d_means;
    int d_frames = 0;
    std::vector<Complex> d_differences;
};

/// Rejects interference. From each antenna it subtracts what those before it predict of its noise.
/// The noises are then uncorrelated, so that maximum-ratio combining becomes the best there is
/// (Winters, "Optimum Combining in Digital Mobile Radio with Cochannel Interference"). As this
/// comes before the tracker, the channel too is estimated without the interference.
class Whitener
{
public:
    /// Returns the greatest factor by which an antenna's noise will fall, or 1 if the noises are
    /// uncorrelated as they are. Only in the first case may the other methods be called.
    double design(const AntennaSurvey& survey);
    void whiten(GridView<Complex> cells) const { apply(d_inverse, cells); }
    void restore(GridView<Complex> cells) const { apply(d_factor, cells); }

private:
    static void apply(const AntennaMatrix& lower, GridView<Complex> cells);

    /// The covariance is L D L^H, where L has ones on its diagonal.
    AntennaMatrix d_factor;
    AntennaMatrix d_inverse;
};

} // namespace gr::isac
