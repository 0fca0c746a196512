// SPDX-License-Identifier: GPL-3.0-or-later
// The SIMD loops behind Demapper, and the data that they read.
#pragma once

#include <gnuradio/isac/mapping/demapper.h>

namespace gr::isac::mapping
{

/// The kernels take a multiple of this many symbols, which is their widest vector.
inline constexpr std::size_t lane_group = 16;

/// Symbols in and planes of LLRs out.
struct Batch {
    const Complex* y;
    const float* noise_var;
    bool noise_per_symbol;
    std::size_t count;
    float* llr;
    std::size_t stride;             ///< from one plane to the next, in `llr` and `apriori`
    const float* apriori = nullptr; ///< makes the LLRs extrinsic
    float* log_density = nullptr;   ///< takes ln Σ P(x) exp((|y|² - |y - x|²) / noise_var)
};

/// A constellation as the terms of log2 of P(x) exp((|y|² - |y - x|²) / noise_var).
struct Metrics {
    Metrics(const std::vector<Complex>& values, const std::vector<double>& probabilities);

    struct Point {
        float real, imag, power, log_probability;
    };
    int bits = 0;
    std::vector<Point> points;
    std::vector<float> priors;
    std::vector<int> planes; ///< where each bit's LLRs go; at first 0, 1, 2, …
};

void exact_llrs(const Metrics& metrics, const Batch& batch);
void max_log_llrs(const Metrics& metrics, const Batch& batch);

inline constexpr std::size_t plane_size = 256;

/// out[i * width + bit] = planes[bit * plane_size + i]
void interleave(const float* planes, int width, std::size_t count, float* out);

} // namespace gr::isac::mapping
