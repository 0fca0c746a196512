// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/still_combiner.h"
#include "dsp/ofdm/vectors.h"

#include <algorithm>

namespace gr::isac
{

StillCombiner::StillCombiner(const FrameLayout& layout, bool pilots, const Corrections& corrections)
    : d_estimator(layout), d_follower(layout, corrections), d_has_pilots(pilots)
{
}

double StillCombiner::clock_error() const
{
    return d_has_pilots ? d_follower.clock_error() : unknown;
}

bool StillCombiner::combine(const Combiner::Room& antennas, const Combiner::Room& merged)
{
    const FrameLayout& layout = d_follower.pilots().layout();
    const int count = antennas.received.antennas(), width = layout.grid().subcarriers();
    std::array<vectors::Branch, 8> branches{};
    for (int m = 0; m < count; ++m) {
        const float noise =
            d_estimator.estimate(antennas.received.rows(0, layout.preamble_symbols())[m],
                                 antennas.channel.rows(0, 1)[m]);
        std::fill_n(antennas.noise_var.row(m, 0), width, noise);
        branches.at(m) = {nullptr, antennas.channel.row(m, 0), antennas.noise_var.row(m, 0)};
    }
    for (int row = 0; row < layout.symbols(); ++row) {
        for (int m = 0; m < count; ++m)
            branches[m].values = antennas.received.row(m, row);
        vectors::merge(branches.data(), count, merged.received.row(0, row),
                       merged.channel.row(0, row), width);
    }
    std::fill(merged.noise_var[0].begin(), merged.noise_var[0].end(), 1.0F);
    const auto payload = [&](const auto& grid) {
        return grid.rows(layout.payload_start(), layout.payload_symbols())[0];
    };
    return !d_has_pilots ||
           d_follower.follow_plain(payload(merged.received), merged.channel.rows(0, 1)[0], 1,
                                   payload(merged.channel), payload(merged.noise_var));
}

} // namespace gr::isac
