// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/mapping/quadrant.h"

#include <algorithm>
#include <cmath>

namespace gr::isac::mapping
{

QuadrantTables::QuadrantTables(const Mirrors& mirrors, const Metrics& metrics,
                               const Constellation& constellation)
    : priors(metrics.priors)
{
    for (int bit = 0; bit < metrics.bits; ++bit) {
        const int mask = constellation.mask(bit);
        oddness[bit] = (mirrors.real & mask ? 1 : 0) + (mirrors.imag & mask ? 2 : 0);
    }
    for (int label = 0; label < constellation.size(); ++label)
        if (const Complex x = constellation.points()[label];
            constellation.probabilities()[label] > 0)
            largest = std::max({largest, x.real(), x.imag()});

    // Nodes lie this many standard deviations of the noise apart, until the noise is so weak that
    // a few nodes between neighbouring points make no wrong decisions.
    constexpr double spacing = 0.4;
    const double most = std::max(32.0, 5 * std::sqrt(constellation.size()));
    int total = 0;
    for (int level = 0; level < noise_levels; ++level) {
        const double steps = reach(largest, level) / (spacing * std::sqrt(noise_of(level)));
        const int side = static_cast<int>(std::min(steps + 2, most));
        meshes[level] = total << side_bits | side;
        total += side * side;
    }
    nodes.resize(total);

    std::vector<Complex> y;
    std::vector<float> llr;
    for (int level = 0; level < noise_levels; ++level) {
        const int first = meshes[level] >> side_bits, side = meshes[level] % (1 << side_bits);
        const float noise_var = noise_of(level), step = reach(largest, level) / (side - 1);
        const std::size_t count = (side * side + lane_group - 1) / lane_group * lane_group;
        y.assign(count, 0);
        llr.resize(count * metrics.bits);
        for (int q = 0; q < side; ++q)
            for (int i = 0; i < side; ++i)
                y[q * side + i] = Complex(i, q) * step;
        exact_llrs(metrics, {y.data(), &noise_var, false, count, llr.data(), count});
        for (int node = 0; node < side * side; ++node)
            for (int bit = 0; bit < metrics.bits; ++bit)
                nodes[first + node].entries[bit] =
                    (llr[bit * count + node] - priors[bit]) * noise_var;
    }
}

} // namespace gr::isac::mapping
