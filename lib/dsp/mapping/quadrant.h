// SPDX-License-Identifier: GPL-3.0-or-later
// Two-dimensional LLR tables, for a constellation that is its own mirror image in both axes.
//
// Mirroring a received symbol at most changes the sign of an LLR, so the tables cover (|I|, |Q|).
// Levels, reach and entries are those of tables.h. An entry is nearly linear between the
// constellation's decision boundaries, so a coarse mesh with bilinear interpolation is enough.
#pragma once

#include "dsp/mapping/tables.h"

namespace gr::isac::mapping
{

struct QuadrantTables {
    static constexpr int max_bits = 8;
    static constexpr int side_bits = 8;

    struct alignas(32) Node {
        std::array<float, max_bits> entries;
    };

    QuadrantTables(const Mirrors& mirrors, const Metrics& metrics,
                   const Constellation& constellation);

    /// For each bit, 1 if its LLR is odd in I, plus 2 if it is odd in Q.
    std::array<int, max_bits> oddness{};
    float largest = 0; ///< the largest coordinate of any point
    /// Each level's first node << side_bits | its nodes along an axis, which span 0..reach.
    std::array<std::int32_t, noise_levels> meshes{};
    std::vector<Node> nodes;
    std::vector<float> priors;
};

void table_llrs(const QuadrantTables& tables, const Batch& batch);

} // namespace gr::isac::mapping
