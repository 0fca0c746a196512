// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

#include <memory>
#include <vector>

namespace gr::isac
{

/// The numerology of an OFDM symbol. A *row* holds its used subcarriers in order of rising
/// frequency; an empty subcarrier has no place in it. Frequencies count in subcarrier spacings.
class OfdmGrid
{
public:
    /// Neighbouring subcarriers with no empty one between them.
    struct Run {
        int first; ///< its place in a row
        int count;
        int frequency; ///< of the first
    };

    /// The subcarriers -subcarriers/2 ... -1, 1 ... subcarriers/2, around an empty DC.
    OfdmGrid(int fft_size, int cyclic_prefix, int subcarriers);
    /// Any subcarriers, rising, from -fft_size/2 to fft_size/2 - 1.
    OfdmGrid(int fft_size, int cyclic_prefix, std::vector<int> frequencies);

    int fft_size() const { return d_fft_size; }
    int cyclic_prefix() const { return d_cyclic_prefix; }
    int subcarriers() const { return d_subcarriers; }
    /// Samples in one symbol, prefix included.
    int symbol_length() const { return d_fft_size + d_cyclic_prefix; }
    /// The frequency of a row's element.
    int frequency(int index) const { return d_band->frequencies[index]; }
    const std::vector<int>& frequencies() const { return d_band->frequencies; }
    const std::vector<Run>& runs() const { return d_band->runs; }
    /// Subcarriers from the lowest used one to the highest, the empty ones between them included.
    int span() const { return frequencies().back() - frequencies().front() + 1; }

    /// Writes scale * row into its places among `size` FFT bins, and leaves the other bins alone.
    /// A size above fft_size() oversamples.
    void to_bins(const Complex* row, float scale, Complex* bins, int size) const;
    /// The inverse of to_bins.
    void from_bins(const Complex* bins, int size, float scale, Complex* row) const;

private:
    struct Band {
        std::vector<int> frequencies;
        std::vector<Run> runs;
    };

    int d_fft_size;
    int d_cyclic_prefix;
    int d_subcarriers;
    std::shared_ptr<const Band> d_band;
};

} // namespace gr::isac
