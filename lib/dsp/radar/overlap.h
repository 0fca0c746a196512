// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/averager.h"

#include <algorithm>

namespace gr::isac::radar
{

/// Keeps the rows that an interval shares with the next, as they were before the imager mended
/// them. Rows count from the stream's start.
class Overlap
{
public:
    explicit Overlap(const Plan& plan)
        : d_antennas(plan.antennas), d_floats(2 * plan.pitch), d_kept(plan.symbols - plan.hop),
          d_store(plan, plan.symbols - plan.hop)
    {
    }

    int rows() const { return static_cast<int>(d_kept.size()); }
    void keep(std::int64_t index, const Row& row)
    {
        if (d_kept.empty())
            return;
        Kept& kept = place(index);
        kept.index = index;
        copy(row, kept.row);
    }
    /// Copies a row into the memory that `row` points to, if it was kept.
    bool recall(std::int64_t index, Row& row)
    {
        const Kept& kept = place(index);
        if (kept.index == index)
            copy(kept.row, row);
        return kept.index == index;
    }
    void clear() { std::fill(d_kept.begin(), d_kept.end(), Kept{}); }

private:
    struct Kept {
        std::int64_t index = -1;
        Row row;
    };

    Kept& place(std::int64_t index)
    {
        const auto at = static_cast<int>(index % rows());
        d_store.lend(at, d_kept[at].row);
        return d_kept[at];
    }
    void copy(const Row& from, Row& to) const
    {
        std::copy_n(from.reference, d_floats, to.reference);
        for (int antenna = 0; antenna < d_antennas; ++antenna)
            if (from.heard[antenna] > 0)
                std::copy_n(from.echoes[antenna], d_floats, to.echoes[antenna]);
            else
                std::fill_n(to.echoes[antenna], d_floats, 0.0F);
        to = {to.reference, to.echoes, from.sent, from.heard, from.symbols, from.level};
    }

    int d_antennas;
    int d_floats;
    std::vector<Kept> d_kept;
    RowStore d_store;
};

} // namespace gr::isac::radar
