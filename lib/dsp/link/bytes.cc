// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/bytes.h"

#include <gnuradio/isac/core/random_bits.h>

#include <cstring>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "eight bytes are handled as one word");

namespace gr::isac
{
namespace
{

// A product with this holds a copy of the other factor every 9 bits, which moves bit 7 - n of a
// byte to the top of byte n, and the bottom of byte n to bit 7 - n of the top byte.
constexpr std::uint64_t spreader = 0x8040201008040201;
constexpr std::uint64_t lowest_bits = 0x0101010101010101;

} // namespace

void unpack_bits(const std::uint8_t* bytes, Span<std::uint8_t> bits)
{
    const std::size_t whole = bits.size() / 8;
    for (std::size_t i = 0; i < whole; ++i) {
        const std::uint64_t word = (bytes[i] * spreader >> 7) & lowest_bits;
        std::memcpy(&bits[8 * i], &word, 8);
    }
    for (std::size_t i = 8 * whole; i < bits.size(); ++i)
        bits[i] = (bytes[whole] >> (7 - i % 8)) & 1;
}

void pack_bits(const std::uint8_t* bits, Span<std::uint8_t> bytes)
{
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        std::uint64_t word = 0;
        std::memcpy(&word, bits + 8 * i, 8);
        bytes[i] = (word & lowest_bits) * spreader >> 56;
    }
}

void scramble(Span<std::uint8_t> bytes, std::uint64_t seed)
{
    RandomBits random(seed);
    std::size_t i = 0;
    for (std::uint64_t word = 0; i + 8 <= bytes.size(); i += 8) {
        std::memcpy(&word, &bytes[i], 8);
        word ^= random.next();
        std::memcpy(&bytes[i], &word, 8);
    }
    for (std::uint64_t word = random.next(); i < bytes.size(); ++i, word >>= 8)
        bytes[i] ^= word;
}

} // namespace gr::isac
