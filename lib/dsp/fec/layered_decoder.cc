// SPDX-License-Identifier: GPL-3.0-or-later
#include "layered_decoder.h"

#include <algorithm>

namespace gr::isac::fec
{

struct LayeredDecoder::Plan {
    explicit Plan(const QuasiCyclicGraph& graph);
    Plan(const Plan&) = delete;

    /// Describes how to read `row` while the columns have the given rotations.
    Layer add_layer(const CirculantRow& row, const std::vector<int>& rotations);

    const Kernels& kernels = best_kernels();
    int lifting;
    int chunks;
    int column_bytes;
    int message_bytes = 0;
    int scratch_bytes = 0;
    /// Between iterations, each column starts with this bit.
    std::vector<int> resting_rotations;
    std::vector<Layer> updates;
    std::vector<Layer> checks;
    /// What the layers point to.
    std::vector<std::vector<int32_t>> offsets;
};

LayeredDecoder::Plan::Plan(const QuasiCyclicGraph& graph)
    : lifting(graph.lifting), chunks((lifting + kernels.lanes - 1) / kernels.lanes),
      column_bytes((chunks + 1) * kernels.lanes), resting_rotations(graph.columns)
{
    for (const auto& row : graph.rows)
        for (const auto& [column, shift] : row)
            resting_rotations[column] = shift;

    offsets.reserve(2 * graph.rows.size());
    auto rotations = resting_rotations;
    for (const auto& row : graph.rows) {
        updates.push_back(add_layer(row, rotations));
        checks.push_back(add_layer(row, resting_rotations));
        for (const auto& [column, shift] : row)
            rotations[column] = shift;
        const int degree = static_cast<int>(row.size());
        message_bytes += degree * chunks * kernels.lanes;
        scratch_bytes =
            std::max(scratch_bytes, (degree + summary_vectors) * chunks * kernels.lanes);
    }
    // The last layers fail most often, and a check ends at the first failure.
    std::reverse(checks.begin(), checks.end());
}

Layer LayeredDecoder::Plan::add_layer(const CirculantRow& row, const std::vector<int>& rotations)
{
    auto& table = offsets.emplace_back();
    for (const auto& circulant : row)
        table.push_back(circulant.column * column_bytes);
    for (int chunk = 0; chunk < chunks; ++chunk)
        for (const auto& [column, shift] : row)
            table.push_back(column * column_bytes +
                            (chunk * kernels.lanes + shift + lifting - rotations[column]) %
                                lifting);
    const int degree = static_cast<int>(row.size());
    return {degree, chunks, lifting, table.data() + degree, table.data()};
}

LayeredDecoder::LayeredDecoder(const QuasiCyclicGraph& graph)
    : d_plan(std::make_shared<Plan>(graph)),
      d_beliefs(graph.columns * d_plan->column_bytes / widest_vector + 1),
      d_messages(d_plan->message_bytes / widest_vector + 1),
      d_scratch(d_plan->scratch_bytes / widest_vector + 1)
{
}

void LayeredDecoder::start(const int8_t* beliefs)
{
    const Plan& plan = *d_plan;
    auto* column = reinterpret_cast<int8_t*>(d_beliefs.data());
    for (const int rotation : plan.resting_rotations) {
        std::rotate_copy(beliefs, beliefs + rotation, beliefs + plan.lifting, column);
        std::copy_n(column, std::min(plan.lifting, plan.kernels.lanes), column + plan.lifting);
        beliefs += plan.lifting;
        column += plan.column_bytes;
    }
    d_first_iteration = true;
}

void LayeredDecoder::iterate()
{
    const Plan& plan = *d_plan;
    auto* messages = reinterpret_cast<int8_t*>(d_messages.data());
    for (const Layer& layer : plan.updates) {
        plan.kernels.update(layer, d_first_iteration, reinterpret_cast<int8_t*>(d_beliefs.data()),
                            messages, reinterpret_cast<int8_t*>(d_scratch.data()));
        messages += layer.degree * layer.chunks * plan.kernels.lanes;
    }
    d_first_iteration = false;
}

bool LayeredDecoder::satisfied() const
{
    const auto* beliefs = reinterpret_cast<const int8_t*>(d_beliefs.data());
    return std::all_of(d_plan->checks.begin(), d_plan->checks.end(), [&](const Layer& layer) {
        return d_plan->kernels.satisfied(layer, beliefs);
    });
}

void LayeredDecoder::read(int columns, int8_t* beliefs) const
{
    const Plan& plan = *d_plan;
    const auto* column = reinterpret_cast<const int8_t*>(d_beliefs.data());
    for (int index = 0; index < columns; ++index, column += plan.column_bytes) {
        const auto* end = column + plan.lifting;
        beliefs = std::rotate_copy(column, end - plan.resting_rotations[index], end, beliefs);
    }
}

} // namespace gr::isac::fec
