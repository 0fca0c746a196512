// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"

#include <gnuradio/isac/ofdm/noise_mapper.h>

#include <algorithm>
#include <numeric>

namespace gr::isac
{
namespace
{

/// Chance passes so many deviations once in 10^5.
constexpr float deviations = 4.3F;
/// The preamble's estimate counts as some pilots more, for payloads that have very few.
constexpr float preamble_weight = 16;
/// Pilots on each side over which a hit symbol's residual is smoothed.
constexpr int reach = 2;

/// How far the mean of `count` exponentials strays from 1, by Wilson and Hilferty's cube.
float bound(int count, float z)
{
    const float variance = 1 / (9 * static_cast<float>(count));
    return std::pow(std::max(1 - variance + z * std::sqrt(variance), 0.0F), 3.0F);
}

} // namespace

NoiseMapper::NoiseMapper(const Pilots& pilots)
    : d_rows(pilots.layout().payload_symbols()), d_count(pilots.count()),
      d_width(pilots.layout().grid().subcarriers()), d_nearest(d_width), d_noise(d_rows * d_count),
      d_row_means(d_rows), d_pilot_means(d_count), d_is_usual(d_rows), d_excess(d_width),
      d_signal(d_width)
{
    d_sorted.reserve(std::max(d_rows, d_count));
    for (int k = 0; k < d_width; ++k)
        d_nearest[k] = static_cast<int>(static_cast<std::int64_t>(k) * d_count / d_width);
}

float NoiseMapper::median(const std::vector<float>& values)
{
    d_sorted = values;
    const auto middle = d_sorted.begin() + static_cast<std::ptrdiff_t>(d_sorted.size() / 2);
    std::nth_element(d_sorted.begin(), middle, d_sorted.end());
    return *middle;
}

bool NoiseMapper::weigh_pilots(Span<const float> residuals, float prior, bool may_be_uneven)
{
    const auto mean = [&](int row, int first, int end) {
        const float* values = &residuals[row * d_count];
        return std::accumulate(values + first, values + end, 0.0F) /
               static_cast<float>(end - first);
    };
    d_looks = may_be_uneven;
    for (int row = 0; row < d_rows; ++row)
        d_row_means[row] = mean(row, 0, d_count);
    // Below the preamble's estimate, which is never under -60 dB, residuals are rounding errors.
    const float usual = std::max(median(d_row_means), prior / 4);
    const float most = usual * bound(d_count, deviations),
                least = usual * bound(d_count, -deviations);
    int rows = 0;
    std::fill(d_pilot_means.begin(), d_pilot_means.end(), 0.0F);
    for (int row = 0; row < d_rows; ++row) {
        const float level = std::max(d_row_means[row], prior / 4);
        d_is_usual[row] = !d_looks || (level <= most && level >= least);
        rows += d_is_usual[row] ? 1 : 0;
        for (int i = 0; d_is_usual[row] && i < d_count; ++i)
            d_pilot_means[i] += residuals[row * d_count + i];
    }
    rows = std::max(rows, 1);
    for (float& sum : d_pilot_means)
        sum /= static_cast<float>(rows);

    // A pilot's error in the channel estimate is in all its rows, and may double its mean.
    const float loud = 2 * std::max(median(d_pilot_means), prior / 4) * bound(rows, deviations);
    const auto is_loud = [&](float level) { return d_looks && level > loud; };
    float sum = preamble_weight * std::min(prior, loud), count = preamble_weight;
    for (const float level : d_pilot_means) {
        sum += is_loud(level) ? 0 : level * static_cast<float>(rows);
        count += is_loud(level) ? 0 : static_cast<float>(rows);
    }
    d_level = sum / count + 1e-36F;
    d_uneven = rows < d_rows || std::any_of(d_pilot_means.begin(), d_pilot_means.end(), is_loud);
    for (int row = 0; d_uneven && row < d_rows; ++row)
        for (int i = 0; i < d_count; ++i) {
            float& noise = d_noise[row * d_count + i];
            if (d_is_usual[row])
                noise = is_loud(d_pilot_means[i]) ? d_pilot_means[i] : d_level;
            else if (d_row_means[row] < least)
                noise = std::max(d_row_means[row], std::min(prior, d_level) / 4);
            else
                noise = std::max(
                    mean(row, std::max(i - reach, 0), std::min(i + reach + 1, d_count)), d_level);
        }
    return d_uneven;
}

void NoiseMapper::find_loud_subcarriers(Span<const Complex> rows, Span<const Complex> gains,
                                        Span<const float> errors)
{
    const bool moves = !errors.empty();
    std::fill(d_excess.begin(), d_excess.end(), 0.0F);
    std::fill(d_signal.begin(), d_signal.end(), 0.0F);
    int count = 0;
    double scale = 0;
    for (int row = 0; d_looks && row < d_rows; ++row) {
        if (!d_is_usual[row])
            continue;
        vectors::add_power(&rows[row * d_width], d_excess.data(), d_width);
        if (moves)
            vectors::add_power(&gains[row * d_width], d_signal.data(), d_width);
        scale += (std::norm(gains[row * d_width]) + 1e-36) / (std::norm(gains[0]) + 1e-36);
        ++count;
    }
    if (!count)
        return;
    // There are a hundred times as many subcarriers to test as rows.
    // A fade leaves the power to about half of the rows.
    const float most = bound(moves ? count / 2 + 1 : count, deviations + 1),
                share = 1 / static_cast<float>(count);
    // A subcarrier's error is much the same in all rows, and so may be several times the mean.
    const float doubt = moves ? 4 * *std::max_element(errors.begin(), errors.end()) : 0;
    for (int k = 0; k < d_width; ++k) {
        const float signal = moves ? d_signal[k] : std::norm(gains[k]) * static_cast<float>(scale);
        const float expected = signal * share + d_level;
        const float power = d_excess[k] * share;
        d_excess[k] = power > most * (expected + doubt) ? power - expected + d_level : 0;
    }
}

void NoiseMapper::write(Span<const Complex> rows, Span<const Complex> gains, Span<float> noise_var,
                        Span<const float> errors)
{
    find_loud_subcarriers(rows, gains, errors);
    for (int row = 0; row < d_rows; ++row) {
        float* cells = &noise_var[row * d_width];
        if (d_uneven)
            for (int k = 0; k < d_width; ++k)
                cells[k] = std::max(noise(row, d_nearest[k]), d_excess[k]);
        else if (row)
            std::copy_n(noise_var.data(), d_width, cells);
        else
            for (int k = 0; k < d_width; ++k)
                cells[k] = std::max(d_level, d_excess[k]);
    }
    for (std::size_t row = 0; row < errors.size(); ++row)
        for (float& cell : noise_var.subspan(row * d_width, d_width))
            cell += errors[row];
}

} // namespace gr::isac
