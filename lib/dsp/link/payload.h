// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/link/header.h>
#include <gnuradio/isac/link/scheme.h>

namespace gr::isac
{

/// A payload's bytes to the bits that a scheme carries, and back. The bits are the bytes, their
/// CRC-32 and zeros, all scrambled differently in each frame.
class PayloadBits
{
public:
    /// Refuses a scheme whose modes cannot be framed.
    explicit PayloadBits(const Scheme& scheme);

    /// The bytes that a frame of this mode carries.
    std::size_t capacity(int mode) const;
    std::size_t capacity_bits(int mode) const { return d_capacity_bits[mode]; }
    std::size_t largest_bits() const { return 8 * d_bytes.size(); }
    int modes() const { return static_cast<int>(d_capacity_bits.size()); }

    void encode(const Header& header, Span<const std::uint8_t> bytes, Span<std::uint8_t> bits);
    /// Leaves `bytes` alone unless the CRC holds.
    bool decode(const Header& header, Span<const std::uint8_t> bits,
                std::vector<std::uint8_t>& bytes);

private:
    std::vector<int> d_capacity_bits;
    std::vector<std::uint8_t> d_bytes;
};

} // namespace gr::isac
