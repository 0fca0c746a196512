// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

#include <vector>

namespace gr::isac
{

/// Points and their probabilities, indexed by label. Bit 0 of a label is its most significant.
class Constellation
{
public:
    static constexpr int max_bits = 10;

    /// Takes 2 to 1024 points, a power of two, and scales them to unit mean power. The
    /// probabilities are scaled to sum to 1 and may be 0; none at all means equal ones.
    Constellation(std::vector<Complex> points, std::vector<double> probabilities);

    const std::vector<Complex>& points() const { return d_points; }
    const std::vector<double>& probabilities() const { return d_probabilities; }
    int bits() const { return d_bits; }
    int size() const { return static_cast<int>(d_points.size()); }
    /// The label with only bit number `bit` set.
    int mask(int bit) const { return 1 << (d_bits - 1 - bit); }

private:
    std::vector<Complex> d_points;
    std::vector<double> d_probabilities;
    int d_bits = 1;
};

} // namespace gr::isac
