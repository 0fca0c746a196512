// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/chain.h"

#include <limits>

namespace gr::isac::apfbm
{
namespace
{

constexpr float never = std::numeric_limits<float>::infinity();
/// RMS delay spreads, as shares of the FFT size.
constexpr std::array spreads = {0.0008, 0.002, 0.005, 0.0125, 0.03, 0.075};

} // namespace

float trace_back(const ApfbmFormat& format, const float* costs, const std::uint8_t* origins,
                 std::uint8_t* path)
{
    const float* least = std::min_element(costs, costs + format.phases());
    int phase = static_cast<int>(least - costs);
    for (int group = format.groups() - 1; group >= 0; --group) {
        path[group] = phase;
        phase = origins[group * format.phases() + phase];
    }
    return *least;
}

void add_cheapest_step(int phases, const std::array<float, 8>& branches,
                       std::array<float, 8>& costs, std::uint8_t* origins)
{
    const auto before = costs;
    for (int to = 0; to < phases; ++to) {
        const auto via = [&](int from) {
            return before[from] + branches[(to - from) & (phases - 1)];
        };
        int origin = 0;
        for (int from = 1; from < phases; ++from)
            origin = via(from) < via(origin) ? from : origin;
        costs[to] = via(origin);
        origins[to] = origin;
    }
}

/// The survivors' Kalman filters, side by side. They are linear, so within a group each is split:
/// its past runs on with no input, and one more filter, shared by all, takes the group from rest.
struct PhaseChain::Filters {
    void take(Complex input, const BandModel::Update& update)
    {
        const float precision = update.precision;
        const Complex fresh = update.apply(own, input) * precision;
        common += std::norm(fresh) / precision;
        for (int from = 0; from < phases; ++from) {
            const Complex stale = update.apply(pasts[from], 0);
            costs[from] += std::norm(stale) * precision;
            products[from] += fresh * std::conj(stale);
        }
    }

    /// Ends a group: each phase keeps its cheapest origin. The first group has only phase 0.
    void select(const ApfbmFormat& format, bool anchor, std::uint8_t* origins)
    {
        const Filters before = *this;
        for (int to = 0; to < phases; ++to) {
            const Complex back = std::conj(format.turn(to));
            int origin = 0;
            float least = never;
            for (int from = 0; from < phases; ++from) {
                const float cost = before.costs[from] + 2 * (products[from] * back).real();
                origin = cost < least ? from : origin;
                least = std::min(least, cost);
            }
            costs[to] = anchor && to > 0 ? never : least;
            origins[to] = origin;
            for (int i = 0; i < BandModel::order; ++i)
                pasts[to][i] = before.pasts[origin][i] + own[i] * back;
        }
        const float least = *std::min_element(costs.begin(), costs.begin() + phases);
        common += least;
        for (float& cost : costs)
            cost -= least;
        own = {};
        products = {};
    }

    int phases = 0;
    BandModel::State own{};
    std::array<BandModel::State, 8> pasts{};
    std::array<Complex, 8> products{};
    std::array<float, 8> costs{};
    /// The part of the cost that all survivors share.
    double common = 0;
};

PhaseChain::PhaseChain(const ApfbmFormat& format)
    : d_format(format), d_origins(format.groups() * format.phases()), d_path(format.groups())
{
    for (const double spread : spreads)
        d_models.emplace_back(format, spread);
}

const BandModel& PhaseChain::search(const Complex* gains, const float* noise_vars,
                                    std::uint8_t* group_phases)
{
    double least = never;
    const BandModel* best = d_models.data();
    for (const BandModel& model : d_models) {
        const double cost = run(gains, noise_vars, model);
        if (cost > least)
            break;
        least = cost;
        best = &model;
        std::copy(d_path.begin(), d_path.end(), group_phases);
    }
    return *best;
}

double PhaseChain::run(const Complex* gains, const float* noise_vars, const BandModel& model)
{
    Filters filters;
    filters.phases = d_format.phases();
    BandModel::Matrix covariance = model.stationary();
    for (int group = 0, pair = 0; group < d_format.groups(); ++group) {
        for (const int end = d_format.first_pair(group + 1); pair < end; ++pair) {
            const BandModel::Update update = model.observe(pair, noise_vars[group], covariance);
            filters.take(gains[pair], update);
            filters.common -= std::log(update.precision);
        }
        filters.select(d_format, group == 0, &d_origins[group * filters.phases]);
    }
    return filters.common +
           trace_back(d_format, filters.costs.data(), d_origins.data(), d_path.data());
}

} // namespace gr::isac::apfbm
