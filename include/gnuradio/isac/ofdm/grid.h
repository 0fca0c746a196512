// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

namespace gr::isac
{

/// The numerology of an OFDM symbol. A *row* holds its used subcarriers in order of rising
/// frequency: -subcarriers/2 ... -1, 1 ... subcarriers/2. DC is empty and has no place in a row.
class OfdmGrid
{
public:
    OfdmGrid(int fft_size, int cyclic_prefix, int subcarriers);

    int fft_size() const { return d_fft_size; }
    int cyclic_prefix() const { return d_cyclic_prefix; }
    int subcarriers() const { return d_subcarriers; }
    /// Samples in one symbol, prefix included.
    int symbol_length() const { return d_fft_size + d_cyclic_prefix; }
    /// The frequency of a row's element, in subcarrier spacings.
    int frequency(int index) const
    {
        return index - d_subcarriers / 2 + (index >= d_subcarriers / 2 ? 1 : 0);
    }

    /// Writes scale * row into its places among `size` FFT bins, and leaves the other bins alone.
    /// A size above fft_size() oversamples.
    void to_bins(const Complex* row, float scale, Complex* bins, int size) const;
    /// The inverse of to_bins.
    void from_bins(const Complex* bins, int size, float scale, Complex* row) const;

private:
    int d_fft_size;
    int d_cyclic_prefix;
    int d_subcarriers;
};

} // namespace gr::isac
