// SPDX-License-Identifier: GPL-3.0-or-later
// A payload of packets is a run of records. Each is a 32-bit prefix and a piece of one packet.
#pragma once

#include <cstdint>

namespace gr::isac::packet_record
{

inline constexpr int prefix_bytes = 4;
inline constexpr std::uint32_t starts_packet = 1U << 31;
inline constexpr std::uint32_t ends_packet = 1U << 30;
inline constexpr std::uint32_t length_mask = ends_packet - 1;

} // namespace gr::isac::packet_record
