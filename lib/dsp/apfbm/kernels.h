// SPDX-License-Identifier: GPL-3.0-or-later
// The per-sample loops of APFBM, dispatched to the best SIMD target.
#pragma once

#include <gnuradio/isac/apfbm/stokes.h>

namespace gr::isac::apfbm
{

// The modulator's signals are *split*: `length` real parts, then as many imaginary ones. They are
// aligned to, and a multiple of, this many floats.
inline constexpr int split_unit = 16;

/// A few neighbouring subcarriers, and the tables that give their time signal.
struct Tones {
    const Complex* values; ///< parts * depth of them
    int depth;
    int parts;            ///< 4 if the FFT size allows it, or 1
    int first_frequency;  ///< of values[0]
    const float* carrier; ///< that frequency's tone
    const float* powers;  ///< the tones of frequencies 0 to parts
};

/// Writes `parts` split signals of `length`, which follow one another in time.
void synthesise(const Tones& tones, int length, float* signal);
/// The cost of `signal` with its share `group` turned by each of `phases` equal steps.
void phase_costs(const float* signal, const float* group, int parts, int length, int phases,
                 bool smooth, float* costs);
/// signal += factor * group
void add_scaled(float* signal, const float* group, Complex factor, int parts, int length);
/// signal *= other; `other` need not be aligned.
void multiply_split(float* signal, const float* other, int length);

/// Received pairs y = h x + noise, with what is known of h.
struct Pairs {
    const Complex* values;
    int count;
    /// conj(h) / noise_var for each value; none means 1.
    const Complex* weights = nullptr;
    /// (|h_a|^2 - |h_b|^2) / (2 noise_var) for each pair; none means 0.
    const float* tilts = nullptr;
    /// Whether the weights hold the pairs' common phases too.
    bool coherent = false;
};

/// The likeliest labels and, if `llr` is given, max-log LLRs in planes `stride` apart.
void demap(const StokesConstellation& constellation, const Pairs& pairs, std::uint8_t* labels,
           float* llr = nullptr, std::size_t stride = 0);

} // namespace gr::isac::apfbm
