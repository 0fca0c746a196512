// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/band.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::radar
{

Band::Band(const OfdmGrid& ofdm)
    : grid(ofdm), lowest(grid.frequency(0)), width(grid.span()), middle(width / 2),
      pitch(((width - 1) / row_block + 1) * row_block)
{
    for (const int frequency : grid.frequencies())
        step = std::gcd(step, frequency - lowest);
}

float Band::from_row(const Complex* values, float* row) const
{
    float energy = 0;
    for (const auto& [first, count, frequency] : grid.runs())
        energy += simd().split(values + first, count, row, frequency - lowest, pitch);
    return energy;
}

float Band::from_bins(const Complex* bins, float* row) const
{
    float energy = 0;
    for (const auto& [first, count, frequency] : grid.runs()) {
        const int below = std::clamp(-frequency, 0, count), at = frequency - lowest;
        if (below > 0)
            energy += simd().split(bins + grid.fft_size() + frequency, below, row, at, pitch);
        if (below < count)
            energy += simd().split(bins + frequency + below, count - below, row, at + below, pitch);
    }
    return energy;
}

void Band::clear_holes(float* row) const
{
    int from = 0;
    for (const OfdmGrid::Run& run : grid.runs()) {
        const int to = run.frequency - lowest;
        std::fill(row + from, row + to, 0.0F);
        std::fill(row + pitch + from, row + pitch + to, 0.0F);
        from = to + run.count;
    }
}

} // namespace gr::isac::radar
