// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/march.h"
#include "dsp/schemes/apfbm/pairs.h"

#include <limits>
#include <utility>

namespace gr::isac::apfbm
{
namespace
{

/// The two subcarriers of a pair hold a power of 2, and the models have 1.
constexpr float to_unit_power = 0.70710678F;

template <typename Parts>
Complex element(const Parts& parts, int index)
{
    return {parts(index, 0), parts(index, 1)};
}

template <typename Parts>
void set(Parts& parts, int index, Complex value)
{
    parts(index, 0) = value.real();
    parts(index, 1) = value.imag();
}

} // namespace

PhaseMarch::PhaseMarch(const ApfbmFormat& format, int rows)
    : d_format(format), d_rows(rows), d_chain(format), d_filters(Shapes::most),
      d_gains(format.pairs()), d_noise_vars(format.groups()), d_agreements(format.groups()),
      d_origins(format.groups() * format.phases()), d_path(format.groups())
{
}

void PhaseMarch::search(const Rows& rows, const Shapes& shapes, float noise_var, const Guide& guide)
{
    noise_var /= 2;
    const BandModel& model = choose_model(rows, noise_var);
    d_filters.assign(shapes.count(10 * noise_var), {{}, {}, model.stationary()});
    // A group is decided by its first pairs: as many as the channel holds for, and at most 4.
    const int reach = std::clamp(static_cast<int>(0.06 / model.spread()), 1, 4);

    for (int group = 0; group < d_format.groups(); ++group) {
        const int first = d_format.first_pair(group), end = d_format.first_pair(group + 1);
        if (group > 0) {
            const int count = std::min(reach, end - first);
            const float mean_var = noise_var / static_cast<float>(count);
            Column heard = gains(rows, first, count);
            turn(rows, group,
                 decide(shapes, forecast(model, shapes, first, count), mean_var, heard));
        }

        // The whole group may still turn all rows alike. As in PhaseChain, each
        // filter is split into its past with no input, and the group's own part.
        Complex agreement;
        for (int pair = first; pair < end; ++pair) {
            const Weights found = shapes.values.transpose().lazyProduct(gains(rows, pair, 1));
            int shape = 0;
            for (auto& [state, own, covariance] : d_filters) {
                const float power = shapes.powers[shape];
                const auto update = model.observe(pair, noise_var / power, covariance);
                agreement -= update.apply(own, element(found, shape++)) *
                             std::conj(update.apply(state, 0)) * (update.precision / power);
            }
        }
        Phases common;
        common.fill(group > 0 ? nearest_phase(agreement, d_format.phases()) : 0);
        turn(rows, group, common);
        d_agreements[group] = agreement * std::conj(d_format.turn(common[0]));
        for (Filter& filter : d_filters)
            for (int i = 0; i < BandModel::order; ++i)
                filter.state[i] +=
                    std::exchange(filter.own[i], 0) * std::conj(d_format.turn(common[0]));
    }
    if (guide.gains)
        mend_slips(rows, noise_var, guide);
}

/// A slip turns all later groups alike. This Viterbi search weighs the guide, which sees the turn
/// in each of them, against how sure the march was where it may have slipped.
void PhaseMarch::mend_slips(const Rows& rows, float noise_var, const Guide& guide)
{
    const Jones* jones = d_format.constellation().jones().data();
    const int phases = d_format.phases();
    const float likeness = static_cast<float>(std::exp(-guide.change * guide.change / 2));
    // The channel's change is much the same over some 16 pairs, and so counts only once in them.
    const float weight = likeness / 2 / (16 * (1 - likeness * likeness) + 2 * noise_var);
    std::array<float, 8> costs{}, branches{};
    std::fill(costs.begin() + 1, costs.end(), std::numeric_limits<float>::infinity());
    for (int group = 1; group < d_format.groups(); ++group) {
        Complex seen;
        for (int pair = d_format.first_pair(group); pair < d_format.first_pair(group + 1); ++pair)
            seen += match(jones[rows.labels[pair]], rows.values + 2 * pair) *
                    std::conj(guide.gains[2 * pair]);
        const Complex sure = d_agreements[group];
        for (int step = 0; step < phases; ++step)
            branches[step] = (sure - sure * std::conj(d_format.turn(step))).real();
        add_cheapest_step(phases, branches, costs, &d_origins[group * phases]);
        for (int to = 0; to < phases; ++to)
            costs[to] -= weight * (seen * std::conj(d_format.turn(to))).real();
    }
    trace_back(d_format, costs.data(), d_origins.data(), d_path.data());
    for (int group = 1; group < d_format.groups(); ++group) {
        Phases common;
        common.fill(d_path[group]);
        turn(rows, group, common);
    }
}

void PhaseMarch::turn(const Rows& rows, int group, const Phases& phases) const
{
    for (int index = 0; index < d_rows; ++index) {
        if (phases[index] == 0)
            continue;
        const Rows row = rows.from(d_format, index);
        row.group_phases[group] =
            (row.group_phases[group] + phases[index]) & (d_format.phases() - 1);
        const Complex back = std::conj(d_format.turn(phases[index]));
        for (int k = 2 * d_format.first_pair(group); k < 2 * d_format.first_pair(group + 1); ++k)
            row.values[k] *= back;
    }
}

/// The delay spread that the search along one row finds likeliest.
const BandModel& PhaseMarch::choose_model(const Rows& rows, float noise_var)
{
    const Jones* jones = d_format.constellation().jones().data();
    const Rows row = rows.from(d_format, d_rows / 2);
    for (int pair = 0; pair < d_format.pairs(); ++pair)
        d_gains[pair] = match(jones[row.labels[pair]], row.values + 2 * pair) * to_unit_power;
    std::fill(d_noise_vars.begin(), d_noise_vars.end(), noise_var);
    return d_chain.search(d_gains.data(), d_noise_vars.data(), d_path.data());
}

PhaseMarch::Column PhaseMarch::gains(const Rows& rows, int first_pair, int count) const
{
    const Jones* jones = d_format.constellation().jones().data();
    Column column = Column::Zero();
    for (int row = 0, first = first_pair; row < d_rows; ++row, first += d_format.pairs()) {
        Complex sum;
        for (int pair = first; pair < first + count; ++pair)
            sum += match(jones[rows.labels[pair]], rows.values + 2 * pair);
        set(column, row, sum);
    }
    return column * (to_unit_power / static_cast<float>(count));
}

PhaseMarch::Forecast PhaseMarch::forecast(const BandModel& model, const Shapes& shapes,
                                          int first_pair, int count) const
{
    Forecast expected;
    int shape = 0;
    for (auto [state, own, covariance] : d_filters) {
        Complex sum;
        for (int step = 0; step < count; ++step) {
            model.predict(first_pair + step, state);
            sum += state[0];
            if (2 * step <= count) // as far as the middle
                model.predict(first_pair + step, covariance);
        }
        set(expected.mean, shape, sum / static_cast<float>(count));
        expected.variance[shape] = shapes.powers[shape] * static_cast<float>(covariance[0][0]);
        ++shape;
    }
    return expected;
}

PhaseMarch::Phases PhaseMarch::decide(const Shapes& shapes, const Forecast& expected,
                                      float noise_var, Column& heard) const
{
    using PerRow = Eigen::Matrix<float, Shapes::most_rows, 1>;
    using PerShape = Eigen::Matrix<float, Shapes::most, 1>;
    Column mean = shapes.values.lazyProduct(expected.mean);
    PerRow variance = shapes.values.cwiseAbs2().lazyProduct(expected.variance);
    Eigen::Matrix<float, Shapes::most, Shapes::most> covariance = expected.variance.asDiagonal();
    // Negative for the rows that are decided or absent.
    PerRow powers = heard.rowwise().squaredNorm();
    powers.tail(Shapes::most_rows - d_rows).setConstant(-1);
    Phases phases{};
    for (int left = d_rows; left > 0; --left) {
        // The log-likelihoods of two phases differ in proportion to |heard| |mean| / variance.
        int row = 0;
        (powers.array() * (mean.rowwise().squaredNorm().array() + 1e-6F) /
         (variance.array().max(0) + noise_var).square())
            .maxCoeff(&row);
        powers[row] = -1;
        phases[row] =
            nearest_phase(element(heard, row) * std::conj(element(mean, row)), d_format.phases());
        set(heard, row, element(heard, row) * std::conj(d_format.turn(phases[row])));

        const PerShape shared = covariance.lazyProduct(PerShape(shapes.values.row(row)));
        const PerRow with_rows = shapes.values.lazyProduct(shared);
        const float precision = 1 / (std::max(with_rows[row], 0.0F) + noise_var);
        const Eigen::RowVector2f error = (heard.row(row) - mean.row(row)) * precision;
        mean += with_rows.lazyProduct(error);
        variance -= with_rows.cwiseAbs2() * precision;
        covariance -= PerShape(shared * precision).lazyProduct(shared.transpose());
    }
    return phases;
}

} // namespace gr::isac::apfbm
