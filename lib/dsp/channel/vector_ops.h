// SPDX-License-Identifier: GPL-3.0-or-later
// The channel's per-sample work. Every count is a multiple of `lanes`.
#pragma once

#include <gnuradio/isac/core/types.h>

#include <array>

namespace gr::isac::channel
{

inline constexpr int lanes = 16; ///< The floats in the widest vector, AVX-512's.
/// Output is made in tiles at fixed positions, which is why chunk sizes cannot change it.
/// Longer tiles would design taps less often, and hold more samples back.
inline constexpr int tile_size = 256;

struct Tile {
    alignas(64) std::array<float, tile_size> re;
    alignas(64) std::array<float, tile_size> im;
};

/// sum[i] += scale (ramp + ramp_step (i - begin)) rotor[i] sum_m taps[m] x[i + m]
struct FilterJob {
    const float* re;
    const float* im;
    Span<const float> taps;
    const Tile* rotor;
    Complex scale;
    float ramp;
    float ramp_step;
    int begin;
    int end;
};

/// One xoshiro128++ generator in each lane, whatever the vector width (Blackman and Vigna,
/// "Scrambled Linear Pseudorandom Number Generators").
using NoiseState = std::array<std::array<std::uint32_t, lanes>, 4>;

/// With so many rays, the fading's fourth moment is within 0.4% of Rayleigh's.
inline constexpr int ray_count = 128;

/// Each ray's phase at time 0, and its step for each unit of time. A whole turn is 2^32.
struct Rays {
    std::array<std::int32_t, ray_count> phases;
    std::array<std::int32_t, ray_count> steps;
};

struct VectorOps {
    void (*add_filtered)(const FilterJob& job, Tile& sum);
    /// Adds complex Gaussian noise.
    void (*add_noise)(NoiseState& state, float variance, Tile& sum);
    /// Multiplies by e^(j phase).
    void (*rotate)(const float* phase, Tile& samples);
    /// Rapp's amplifier on the first `count` samples.
    void (*compress)(float saturation, float smoothness, int count, Tile& samples);
    /// output = gain z + image conj(z) + dc
    void (*write_output)(const Tile& z, Complex gain, Complex image, Complex dc, Complex* output);
    /// The sum of the rays, scaled to unit mean power.
    Complex (*sum_rays)(const Rays& rays, std::int64_t time);
};

/// The loops for the best instruction set that the CPU has.
const VectorOps& simd();

/// SplitMix64 turns a seed and a counter into independent numbers (Steele, Lea and Flood, "Fast
/// Splittable Pseudorandom Number Generators").
inline std::uint64_t mix(std::uint64_t seed, std::uint64_t counter)
{
    std::uint64_t z = seed + (counter + 1) * 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

} // namespace gr::isac::channel
