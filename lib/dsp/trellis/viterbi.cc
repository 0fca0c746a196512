// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/trellis/viterbi.h"

#include <algorithm>
#include <limits>

namespace gr::isac
{
namespace
{

/// Returns the best last state. With the size fixed, a small trellis lives in registers.
template <int States>
int forward(const TrellisCode& code, const std::vector<PairCosts>& costs, std::uint64_t* decisions)
{
    if constexpr (States < TrellisCode::most_states)
        if (code.states() > States)
            return forward<2 * States>(code, costs, decisions);

    std::array<int, 2 * States> pairs{};
    for (int branch = 0; branch < 2 * States; ++branch)
        pairs[branch] = code.pair(branch);
    std::array<double, States> metrics{};
    std::fill(metrics.begin() + 1, metrics.end(), std::numeric_limits<double>::infinity());
    for (const PairCosts& cost : costs) {
        const auto before = metrics;
        std::uint64_t word = 0;
        for (int state = States - 1; state >= 0; --state) {
            const double low = before[state / 2] + cost[pairs[state]];
            const double high = before[(state + States) / 2] + cost[pairs[state + States]];
            word = 2 * word + (high < low);
            metrics[state] = std::min(low, high);
        }
        *decisions++ = word;
    }
    const auto last = metrics;
    return static_cast<int>(std::min_element(last.begin(), last.end()) - last.begin());
}

} // namespace

void trace_back(const TrellisCode& code, const Decisions& decisions, int state, std::uint8_t* pairs)
{
    const int states = code.states();
    const std::uint64_t* words = decisions.data();
    for (auto step = decisions.size(); step-- > 0;) {
        const int branch = state + (states & -static_cast<int>((words[step] >> state) & 1));
        pairs[step] = code.pair(branch);
        state = branch >> 1;
    }
}

void cheapest_codeword(const TrellisCode& code, const std::vector<PairCosts>& costs,
                       Decisions& decisions, std::uint8_t* pairs)
{
    trace_back(code, decisions, forward<4>(code, costs, decisions.data()), pairs);
}

} // namespace gr::isac
