// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/fft.h>
#include <gnuradio/isac/ofdm/grid.h>

namespace gr::isac
{

/// The power of one row of channel gains over delay: a periodogram with a Hann taper.
class DelayProfile
{
public:
    /// Delay d of `size` is d / size of the FFT's length, and `size` at least the grid's span().
    DelayProfile(const OfdmGrid& grid, int size);

    /// The powers add up to the row's mean power, less `noise_var`, that of each gain. A delay
    /// that does not pass `threshold` times the noise gets none.
    void measure(Span<const Complex> row, float noise_var, float threshold, Span<float> powers);

private:
    OfdmGrid d_grid;
    Fft d_to_delay;
    std::vector<float> d_taper;
};

} // namespace gr::isac
