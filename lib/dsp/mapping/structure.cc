// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/mapping/structure.h"

#include <cmath>

namespace gr::isac::mapping
{
namespace
{

/// Allows for points that a file gives to three decimals.
constexpr float tolerance = 2e-3F;
/// The mutual information between the two coordinates that still counts as none, in bits.
constexpr double negligible_dependence = 2e-3;

/// Whether `holds(x, x')` for all pairs of points whose labels differ in `bit` alone.
template <typename Relation>
bool for_all_flips(const Constellation& constellation, int bit, Relation holds)
{
    const auto& points = constellation.points();
    for (int label = 0; label < constellation.size(); ++label)
        if (!holds(points[label], points[label ^ constellation.mask(bit)]))
            return false;
    return true;
}

int index_in(const Factor& factor, const Constellation& constellation, int label)
{
    int index = 0;
    for (const int bit : factor.bits)
        index = 2 * index + ((label & constellation.mask(bit)) != 0);
    return index;
}

template <typename Coordinate>
void average(Factor& factor, const Constellation& constellation, Coordinate coordinate)
{
    const int count = 1 << factor.bits.size();
    factor.values.assign(count, 0);
    factor.probabilities.assign(count, 0);
    for (int label = 0; label < constellation.size(); ++label) {
        const int index = index_in(factor, constellation, label);
        factor.values[index] += coordinate(constellation.points()[label]) * count /
                                static_cast<double>(constellation.size());
        factor.probabilities[index] += constellation.probabilities()[label];
    }
}

bool independent(const Structure& structure, const Constellation& constellation)
{
    double information = 0;
    for (int label = 0; label < constellation.size(); ++label) {
        const double joint = constellation.probabilities()[label];
        const auto marginal = [&](const Factor& factor) {
            return factor.probabilities[index_in(factor, constellation, label)];
        };
        if (joint > 0)
            information +=
                joint * std::log2(joint / marginal(structure.first) / marginal(structure.second));
    }
    return information < negligible_dependence;
}

bool precise_grid(const Structure& grid, const Constellation& constellation)
{
    for (int label = 0; label < constellation.size(); ++label) {
        const int i = index_in(grid.first, constellation, label);
        const int q = index_in(grid.second, constellation, label);
        const Complex point = constellation.points()[label] * grid.turn;
        const double product = grid.first.probabilities[i] * grid.second.probabilities[q];
        if (std::abs(point - Complex(grid.first.values[i], grid.second.values[q])) > 2e-7F ||
            std::abs(constellation.probabilities()[label] - product) > 1e-6 * product)
            return false;
    }
    return true;
}

/// On a grid, every flip of one bit moves along an axis; the longest shows it best.
Complex axis_of(const Constellation& constellation)
{
    const auto& points = constellation.points();
    Complex longest = 0;
    for (int bit = 0; bit < constellation.bits(); ++bit)
        for (int label = 0; label < constellation.size(); ++label) {
            const Complex step = points[label] - points[label ^ constellation.mask(bit)];
            if (std::norm(step) > std::norm(longest))
                longest = step;
        }
    return std::norm(longest) > 0 ? longest / std::abs(longest) : 1;
}

std::optional<Structure> split(const Constellation& constellation, bool polar)
{
    Structure structure{polar, polar ? 1 : std::conj(axis_of(constellation)), {}, {}};
    const auto first = [&](Complex x) { return polar ? std::abs(x) : (x * structure.turn).real(); };
    const auto second = [&](Complex x) { return polar ? 0 : (x * structure.turn).imag(); };
    const auto same_first = [&](Complex a, Complex b) {
        return std::abs(first(a) - first(b)) < tolerance;
    };
    const auto same_second = [&](Complex a, Complex b) {
        if (polar)
            return std::abs(a * std::abs(b) - b * std::abs(a)) <=
                   tolerance * std::max(std::abs(a), std::abs(b));
        return std::abs(second(a) - second(b)) < tolerance;
    };

    for (int bit = 0; bit < constellation.bits(); ++bit) {
        if (for_all_flips(constellation, bit, same_second))
            structure.first.bits.push_back(bit);
        else if (for_all_flips(constellation, bit, same_first))
            structure.second.bits.push_back(bit);
        else
            return std::nullopt;
    }
    if (polar && (structure.first.bits.size() > max_ring_bits ||
                  structure.second.bits.size() > max_phase_bits))
        return std::nullopt;
    average(structure.first, constellation, first);
    average(structure.second, constellation, second);
    if (!independent(structure, constellation))
        return std::nullopt;
    structure.precise = !polar && precise_grid(structure, constellation);
    return structure;
}

/// The mask that takes every label to that of the point `sign` · conj(x).
std::optional<int> mirror_mask(const Constellation& constellation, float sign)
{
    const auto& points = constellation.points();
    const auto& probabilities = constellation.probabilities();
    const auto mirrors = [&](int mask) {
        for (int label = 0; label < constellation.size(); ++label)
            if (std::abs(points[label ^ mask] - sign * std::conj(points[label])) > tolerance ||
                std::abs(probabilities[label ^ mask] - probabilities[label]) >
                    tolerance * probabilities[label])
                return false;
        return true;
    };
    for (int mask = 0; mask < constellation.size(); ++mask)
        if (mirrors(mask))
            return mask;
    return std::nullopt;
}

} // namespace

std::optional<Mirrors> find_mirrors(const Constellation& constellation)
{
    const auto real = mirror_mask(constellation, -1), imag = mirror_mask(constellation, 1);
    return real && imag ? std::optional(Mirrors{*real, *imag}) : std::nullopt;
}

std::optional<Structure> find_structure(const Constellation& constellation)
{
    auto grid = split(constellation, false);
    return grid ? grid : split(constellation, true);
}

} // namespace gr::isac::mapping
