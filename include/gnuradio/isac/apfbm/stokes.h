// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

#include <array>
#include <vector>

namespace gr::isac
{

/// S1 = |a|^2 - |b|^2 and S2 + j S3 = 2 conj(a) b, for the Jones vector (a, b).
using Stokes = std::array<float, 3>;
using Jones = std::array<Complex, 2>;

/// The unit Jones vector in the direction `stokes` whose first component is real and not
/// negative. At the south pole, where that component is 0, the second is 1.
Jones to_jones(const Stokes& stokes);

/// A Fibonacci lattice of 4 to 256 points on the Stokes sphere, indexed by label.
class StokesConstellation
{
public:
    explicit StokesConstellation(int order);

    int order() const { return static_cast<int>(d_stokes.size()); }
    int bits() const { return d_bits; }
    const std::vector<Stokes>& stokes() const { return d_stokes; }
    const std::vector<Jones>& jones() const { return d_jones; }
    /// The GLRT: for each two values of `pairs`, the label that maximises |x^H y|.
    void detect(Span<const Complex> pairs, Span<std::uint8_t> labels) const;

private:
    int d_bits = 2;
    std::vector<Stokes> d_stokes;
    std::vector<Jones> d_jones;
};

} // namespace gr::isac
