// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/mapping/mapper.h>

namespace gr::isac
{
namespace
{

template <typename Label>
void look_up(Span<const Complex> points, Span<const Label> labels, Span<Complex> symbols)
{
    check_size("symbols", symbols.size(), labels.size());
    const std::size_t mask = points.size() - 1;
    for (std::size_t i = 0; i < labels.size(); ++i)
        symbols[i] = points[labels[i] & mask];
}

/// The low bits of eight bytes as one number, the first byte's on top.
unsigned pack_eight(const std::uint8_t* bytes)
{
    using Word = std::uint64_t;
    // Compilers make this one load.
    const Word word = Word{bytes[0]} | Word{bytes[1]} << 8 | Word{bytes[2]} << 16 |
                      Word{bytes[3]} << 24 | Word{bytes[4]} << 32 | Word{bytes[5]} << 40 |
                      Word{bytes[6]} << 48 | Word{bytes[7]} << 56;
    return ((word & 0x0101010101010101U) * 0x8040201008040201U) >> 56;
}

} // namespace

Mapper::Mapper(const Constellation& constellation)
    : d_points(constellation.points()), d_bits(constellation.bits())
{
}

void Mapper::from_labels(Span<const std::uint8_t> labels, Span<Complex> symbols) const
{
    look_up(d_points, labels, symbols);
}

void Mapper::from_labels(Span<const std::uint16_t> labels, Span<Complex> symbols) const
{
    look_up(d_points, labels, symbols);
}

void Mapper::from_bits(Span<const std::uint8_t> bits, Span<Complex> symbols) const
{
    const std::size_t width = d_bits;
    check_size("bits", bits.size(), symbols.size() * width);
    const Complex* points = d_points.data();
    std::size_t i = 0;
    if (width <= 8)
        for (; i * width + 8 <= bits.size(); ++i)
            symbols[i] = points[pack_eight(&bits[i * width]) >> (8 - width)];
    for (; i < symbols.size(); ++i) {
        unsigned label = 0;
        for (const std::uint8_t bit : bits.subspan(i * width, width))
            label = label << 1 | (bit & 1U);
        symbols[i] = points[label];
    }
}

} // namespace gr::isac
