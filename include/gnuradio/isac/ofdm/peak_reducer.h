// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/fft.h>
#include <gnuradio/isac/ofdm/grid.h>

#include <vector>

namespace gr::isac
{

/// Lowers the PAPR of a row of unit modulus by turning its subcarriers, so that its spectrum stays
/// flat. Each iteration steps against the part of the oversampled signal above `clip_level`.
class PeakReducer
{
public:
    struct Config {
        int oversampling;
        int iterations;
        float clip_level;   ///< relative to the RMS
        float step;         ///< 1 is plain clipping and filtering
        float largest_turn; ///< radians that a subcarrier may move; pi leaves it free
    };

    PeakReducer(const OfdmGrid& grid, const Config& config);
    void process(Complex* row);

private:
    OfdmGrid d_grid;
    Config d_config;
    Fft d_to_time;
    Fft d_to_frequency;
    std::vector<Complex> d_original;
    std::vector<Complex> d_excess;
};

} // namespace gr::isac
