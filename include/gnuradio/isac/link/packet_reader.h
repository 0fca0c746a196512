// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/link/header.h>

#include <functional>

namespace gr::isac
{

/// Puts packets together again from the payloads that carry them. A packet with a piece in a lost
/// frame is dropped.
class PacketReader
{
public:
    using Deliver = std::function<void(Span<const std::uint8_t>)>;

    /// Takes a payload that passed its CRC, and delivers each packet that ends in it.
    void add(const Header& header, Span<const std::uint8_t> bytes, const Deliver& deliver);

private:
    std::vector<std::uint8_t> d_packet;
    bool d_open = false;
    std::uint32_t d_stream_id = 0;
    std::uint64_t d_next_offset = 0;
};

} // namespace gr::isac
