// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/mapping/constellation.h>

namespace gr::isac
{

/// Turns labels or bits into a constellation's points.
class Mapper
{
public:
    explicit Mapper(const Constellation& constellation);

    int bits() const { return d_bits; }
    /// One label per symbol. Only its low bits() bits count.
    void from_labels(Span<const std::uint8_t> labels, Span<Complex> symbols) const;
    void from_labels(Span<const std::uint16_t> labels, Span<Complex> symbols) const;
    /// bits() bytes per symbol, most significant first. Only the low bit of each counts.
    void from_bits(Span<const std::uint8_t> bits, Span<Complex> symbols) const;

private:
    std::vector<Complex> d_points;
    int d_bits;
};

} // namespace gr::isac
