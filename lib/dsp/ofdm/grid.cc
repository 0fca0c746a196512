// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/ofdm/grid.h>

#include <volk/volk.h>

namespace gr::isac
{
namespace
{

void scaled_copy(const Complex* in, float scale, Complex* out, int count)
{
    volk_32f_s32f_multiply_32f_u(reinterpret_cast<float*>(out), reinterpret_cast<const float*>(in),
                                 scale, 2 * count);
}

} // namespace

OfdmGrid::OfdmGrid(int fft_size, int cyclic_prefix, int subcarriers)
    : d_fft_size(check_range("fft_size", fft_size, 32, 16384)),
      d_cyclic_prefix(check_range("cyclic_prefix", cyclic_prefix, 0, fft_size)),
      d_subcarriers(check_range("subcarriers", subcarriers, 16, fft_size - 2))
{
    if (fft_size % 2)
        refuse("fft_size is ", fft_size, "; it must be even");
    if (subcarriers % 2)
        refuse("subcarriers is ", subcarriers, "; it must be even, half on each side of DC");
}

void OfdmGrid::to_bins(const Complex* row, float scale, Complex* bins, int size) const
{
    const int half = d_subcarriers / 2;
    scaled_copy(row, scale, bins + size - half, half);
    scaled_copy(row + half, scale, bins + 1, half);
}

void OfdmGrid::from_bins(const Complex* bins, int size, float scale, Complex* row) const
{
    const int half = d_subcarriers / 2;
    scaled_copy(bins + size - half, scale, row, half);
    scaled_copy(bins + 1, scale, row + half, half);
}

} // namespace gr::isac
