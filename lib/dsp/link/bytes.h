// SPDX-License-Identifier: GPL-3.0-or-later
// Bytes as the frame format stores them: most significant first, as are the bits in a byte.
#pragma once

#include <gnuradio/isac/core/types.h>

#include <zlib.h>

namespace gr::isac
{

inline constexpr int crc_bytes = 4;

inline void put_number(std::uint8_t*& out, std::uint64_t value, int bytes)
{
    while (bytes--)
        *out++ = static_cast<std::uint8_t>(value >> (8 * bytes));
}

inline std::uint64_t take_number(const std::uint8_t*& in, int bytes)
{
    std::uint64_t value = 0;
    while (bytes--)
        value = value << 8 | *in++;
    return value;
}

/// The CRC-32 of IEEE 802.3, continued from `previous`.
inline std::uint32_t crc32_of(const std::uint8_t* bytes, std::size_t count,
                              std::uint32_t previous = 0)
{
    return static_cast<std::uint32_t>(crc32_z(previous, bytes, count));
}

/// Writes bits.size() bits, one per byte.
void unpack_bits(const std::uint8_t* bytes, Span<std::uint8_t> bits);
/// Fills bytes.size() bytes from the lowest bits of eight times as many.
void pack_bits(const std::uint8_t* bits, Span<std::uint8_t> bytes);
/// Adds RandomBits(seed) to the bytes, each word's lowest byte first.
void scramble(Span<std::uint8_t> bytes, std::uint64_t seed);

} // namespace gr::isac
