// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"

#include <gnuradio/isac/ofdm/combiner.h>

#include <algorithm>

namespace gr::isac
{

Cells MaximumRatioCombiner::combine(const Cells& cells, const Room& room)
{
    const int antennas = cells.received.antennas();
    if (antennas == 1)
        return cells;
    std::array<vectors::Branch, 8> branches{};
    for (int m = 0; m < antennas; ++m)
        branches.at(m) = {cells.received[m].data(), cells.channel[m].data(),
                          cells.noise_var[m].data()};
    vectors::merge(branches.data(), antennas, room.received[0].data(), room.channel[0].data(),
                   cells.received[0].size());
    std::fill(room.noise_var[0].begin(), room.noise_var[0].end(), 1.0F);
    return {room.received, room.channel, room.noise_var};
}

} // namespace gr::isac
