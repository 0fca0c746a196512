// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/bytes.h"
#include "dsp/link/packet_record.h"

#include <gnuradio/isac/link/packet_reader.h>
#include <gnuradio/isac/link/transmitter.h>

namespace gr::isac
{

void PacketReader::add(const Header& header, Span<const std::uint8_t> bytes, const Deliver& deliver)
{
    using namespace packet_record;
    d_open &= header.stream_id == d_stream_id && header.offset == d_next_offset;
    d_stream_id = header.stream_id;
    d_next_offset = header.offset + bytes.size();
    const std::uint8_t* in = bytes.data();
    while (bytes.end() - in >= prefix_bytes) {
        const auto prefix = take_number(in, prefix_bytes);
        const std::size_t count = prefix & length_mask;
        if (count > static_cast<std::size_t>(bytes.end() - in)) {
            d_open = false;
            return;
        }
        if (prefix & starts_packet) {
            d_packet.clear();
            d_open = true;
        }
        d_open &= d_packet.size() + count <= Transmitter::largest_packet;
        if (d_open)
            d_packet.insert(d_packet.end(), in, in + count);
        in += count;
        if (d_open && (prefix & ends_packet)) {
            d_open = false;
            deliver(d_packet);
        }
    }
}

} // namespace gr::isac
