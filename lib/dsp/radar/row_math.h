// SPDX-License-Identifier: GPL-3.0-or-later
// The radar's SIMD loops. A *split row* is `pitch` real parts and then `pitch` imaginary parts,
// where pitch is a multiple of row_block.
#pragma once

#include <gnuradio/isac/core/types.h>

#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::isac::radar
{

using Floats = volk::vector<float>;
using Complexes = volk::vector<Complex>;
using Complex64 = std::complex<double>;

inline constexpr int row_block = 32;
/// The loops over a map work in blocks, and may touch this many floats past its end.
inline constexpr int map_slack = 64;

/// The filter conj(x) / max(slope |x|² + offset, least).
struct Divisor {
    float slope;
    float offset;
    float least;
};

/// Windowed sums of the filter's gain |x|² / divisor, and of its square.
struct FilterGain {
    float sum;
    float sum_of_squares;
};

/// Sums of z, k z and k² z, where k counts from the middle of the row.
struct Moments {
    Complex zeroth;
    Complex first;
    Complex second;
};

struct RowMath {
    /// Splits `count` values into the row's elements from `first` on, and returns their energy.
    float (*split)(const Complex* values, int count, float* row, int first, int pitch);
    void (*join)(const float* row, Complex* values, int pitch);
    /// cross += y conj(x) and energy += |x|².
    void (*correlate)(const float* x, const float* y, float* cross, float* energy, int pitch);
    /// out = window (y - x h) conj(x) / divisor.
    FilterGain (*filter)(const float* x, const float* y, const float* h, const float* window,
                         Divisor divisor, Complex* out, int pitch);
    /// row[i] += first exp(j step i).
    void (*add_tone)(Complex64 first, double step, float* row, int pitch);
    /// out = a b, and out = y - a b. The output may be one of the inputs.
    void (*multiply)(const float* a, const float* b, float* out, int pitch);
    void (*subtract_product)(const float* y, const float* a, const float* b, float* out, int pitch);
    Moments (*moments)(const float* row, int middle, int pitch);

    /// out += scale values, for any count.
    void (*add_scaled)(Complex scale, const Complex* values, Complex* out, int count);
    /// out = |values|², summed over antennas that lie `step` apart, for any count.
    void (*power)(const Complex* values, int antennas, std::size_t step, float* out, int count);

    /// out[i] = the sum of in[i + offset].
    void (*sum_neighbours)(const float* in, const std::vector<int>& offsets, float* out, int count);
    /// Lists the i where cells[i] is above both `least` and `factor` times the greater (or smaller)
    /// of a[i] and b[i]. Returns how many there are.
    int (*cross_level)(const float* cells, const float* a, const float* b, bool greater,
                       float factor, float least, int count, int* found);
    /// The same against `factor` times the rank-th smallest of in[i + offset].
    int (*cross_rank)(const float* cells, const float* in, const std::vector<int>& offsets,
                      int rank, float factor, float least, int count, int* found);
};

/// Asks for values that are needed soon, so that memory works while a transform runs. The symbols
/// of several antennas do not fit in the cache.
template <typename T>
void prefetch(const T* values, int count)
{
    for (int i = 0; i < count; i += 64 / sizeof(T))
        __builtin_prefetch(values + i, 0, 2);
}

/// The loops for the best instruction set that the CPU has.
const RowMath& simd();

} // namespace gr::isac::radar
