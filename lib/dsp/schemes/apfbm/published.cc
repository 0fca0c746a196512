// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/published.h"
#include "dsp/schemes/apfbm/chain.h"
#include "dsp/schemes/apfbm/kernels.h"
#include "dsp/schemes/apfbm/pairs.h"

#include <limits>
#include <numeric>

namespace gr::isac::apfbm
{
namespace
{

// In pairs. The windows reach three deviations of the wider bell.
constexpr int window_reach = 24;
constexpr double mismatch_deviation = 8, channel_deviation = 1.5;

std::vector<float> bell(double deviation)
{
    std::vector<float> window;
    const int reach = static_cast<int>(3 * deviation);
    for (int offset = -reach; offset <= reach; ++offset)
        window.push_back(std::exp(-offset * offset / (2 * deviation * deviation)));
    return window;
}

Complex direction(Complex value)
{
    return std::norm(value) > 0 ? value / magnitude(value) : Complex(1);
}

} // namespace

PublishedReceiver::PublishedReceiver(const ApfbmFormat& format, int rows)
    : d_format(format), d_rows(rows), d_whole{{0, format.pairs()}}, d_box(2 * window_reach + 1, 1),
      d_mismatch_bell(bell(mismatch_deviation)), d_channel_bell(bell(channel_deviation)),
      d_origins(format.groups() * format.phases()), d_angles(format.pairs()),
      d_pairs(2 * format.pairs()), d_raw(format.pairs()), d_smooth(d_raw), d_mismatch(d_raw),
      d_gains(d_raw), d_weights(d_pairs), d_block_gains(rows * d_raw.size())
{
    for (const Jones& jones : format.constellation().jones())
        d_azimuths.push_back(direction(jones[1]));
    for (const auto& [first, count] : format.runs()) {
        if (first == 0 || format.frequency(first) > format.frequency(first - 1) + 3)
            d_between_holes.push_back({first, 0});
        d_between_holes.back().count += count;
    }
}

void PublishedReceiver::process(const Complex* values, ApfbmEstimate& estimate)
{
    const int pairs = d_format.pairs();
    const StokesConstellation& constellation = d_format.constellation();
    double missed = 0;
    for (int row = 0; row < d_rows; ++row, values += 2 * pairs) {
        std::uint8_t* phases = &estimate.group_phases[row * d_format.groups()];
        recover_phases(values, phases);
        for (int k = 0; k < 2 * pairs; ++k)
            d_pairs[k] =
                values[k] * std::conj(d_format.turn(phases[k / 2 / d_format.group_size()]));
        estimate_amplitude_mismatch();
        estimate_phase_mismatch();

        // A pair's own length scales its LLRs, and leaves the GLRT's decision as it is.
        for (int pair = 0; pair < pairs; ++pair) {
            const Complex* y = &d_pairs[2 * pair];
            d_weights[2 * pair] = std::sqrt(std::norm(y[0]) + std::norm(y[1]));
            d_weights[2 * pair + 1] = d_weights[2 * pair] * inverse(d_mismatch[pair]);
        }
        std::uint8_t* labels = &estimate.labels[row * pairs];
        demap(constellation, {d_pairs.data(), pairs, d_weights.data()}, labels,
              &estimate.llr[row * pairs], estimate.labels.size());

        Complex* block_gains = &d_block_gains[row * pairs];
        for (int pair = 0; pair < pairs; ++pair)
            block_gains[pair] =
                combine(constellation.jones()[labels[pair]], d_mismatch[pair], &d_pairs[2 * pair]);
        reconstruct_channel(block_gains);
        for (int pair = 0; pair < pairs; ++pair) {
            const Complex y[] = {d_pairs[2 * pair],
                                 d_pairs[2 * pair + 1] * inverse(d_mismatch[pair])};
            missed += miss(constellation.jones()[labels[pair]], y);
            for (int k = 0; k < 2; ++k) {
                estimate.symbols[2 * (row * pairs + pair) + k] = y[k] * inverse(d_gains[pair]);
                d_weights[2 * pair + k] = d_gains[pair] * (k ? d_mismatch[pair] : 1);
            }
        }
        if (row == 0)
            d_format.scatter(d_weights.data(), estimate.channel.data());
    }
    estimate.noise_var = std::max<float>(missed / estimate.labels.size(), least_noise_var);
    for (float& llr : estimate.llr)
        llr *= 1 / estimate.noise_var;
}

float PublishedReceiver::fuse(const Complex* row, int group)
{
    const int first = d_format.first_pair(group), size = d_format.first_pair(group + 1) - first;
    Complex mean;
    for (int place = 0; place < size; ++place) {
        const int pair = first + place, before = pair - d_format.group_size();
        mean += d_raw[place] = direction(row[2 * pair] * std::conj(row[2 * before]));
    }
    if (size < 3)
        return std::arg(mean);
    // The trimmed mean is taken around the circular one, so that it does not wrap.
    const auto begin = d_angles.begin(), end = begin + size;
    for (int place = 0; place < size; ++place)
        d_angles[place] = std::arg(d_raw[place] * std::conj(mean));
    const auto [low, high] = std::minmax_element(begin, end);
    return std::arg(mean) + (std::accumulate(begin, end, 0.0F) - *low - *high) / (size - 2);
}

void PublishedReceiver::recover_phases(const Complex* row, std::uint8_t* group_phases)
{
    const int phases = d_format.phases();
    std::array<float, 8> costs{}, branches{};
    std::fill(costs.begin() + 1, costs.end(), std::numeric_limits<float>::infinity());
    for (int group = 1; group < d_format.groups(); ++group) {
        const double observed = fuse(row, group);
        for (int step = 0; step < phases; ++step)
            branches[step] = std::pow(std::remainder(observed - 2 * pi * step / phases, 2 * pi), 2);
        add_cheapest_step(phases, branches, costs, &d_origins[group * phases]);
    }
    trace_back(d_format, costs.data(), d_origins.data(), group_phases);
}

void PublishedReceiver::estimate_amplitude_mismatch()
{
    // The numerator and denominator of (20) go through the window as one complex number.
    const int pairs = d_format.pairs();
    d_raw[pairs - 1] = 0;
    for (int pair = 0; pair + 1 < pairs; ++pair) {
        const Complex* y = &d_pairs[2 * pair];
        const float a = std::norm(y[2]) - std::norm(y[0]), b = std::norm(y[3]) - std::norm(y[1]);
        d_raw[pair] = {-a * b, b * b};
    }
    smooth(d_box, d_whole);
    constexpr float least_slope = 1e-2F; // Limits the correction to a factor of 10.
    for (int pair = 0; pair < pairs; ++pair) {
        const float slope = d_smooth[pair].real() / (d_smooth[pair].imag() + 1e-20F);
        d_raw[pair] = slope > 0 ? 1 / std::sqrt(std::max(slope, least_slope)) : 1;
    }
    smooth(d_mismatch_bell, d_whole);
    d_mismatch = d_smooth;
}

void PublishedReceiver::estimate_phase_mismatch()
{
    const int pairs = d_format.pairs();
    std::fill(d_smooth.begin(), d_smooth.end(), Complex(1));
    for (int iteration = 0; iteration < 2; ++iteration) {
        for (int pair = 0; pair < pairs; ++pair) {
            const Complex cross = d_pairs[2 * pair + 1] * std::conj(d_pairs[2 * pair]);
            const Complex rest = cross * std::conj(d_smooth[pair]);
            std::size_t nearest = 0;
            float most = 0;
            for (std::size_t label = 0; label < d_azimuths.size(); ++label) {
                const float along = (rest * std::conj(d_azimuths[label])).real();
                nearest = along > most ? label : nearest;
                most = std::max(most, along);
            }
            d_raw[pair] = cross * std::conj(d_azimuths[nearest]);
        }
        smooth(d_box, d_whole);
    }
    std::transform(d_smooth.begin(), d_smooth.end(), d_raw.begin(), direction);
    smooth(d_mismatch_bell, d_whole);
    for (int pair = 0; pair < pairs; ++pair)
        d_mismatch[pair] *= direction(d_smooth[pair]);
}

void PublishedReceiver::reconstruct_channel(const Complex* block_gains)
{
    const int pairs = d_format.pairs();
    std::transform(block_gains, block_gains + pairs, d_raw.begin(), magnitude);
    smooth(d_channel_bell, d_between_holes);
    d_gains = d_smooth;
    std::transform(block_gains, block_gains + pairs, d_raw.begin(), direction);
    smooth(d_channel_bell, d_between_holes);
    for (int pair = 0; pair < pairs; ++pair)
        d_gains[pair] *= direction(d_smooth[pair]);
}

void PublishedReceiver::smooth(const std::vector<float>& window,
                               const std::vector<ApfbmFormat::Run>& bands)
{
    const int pairs = d_format.pairs(), reach = static_cast<int>(window.size()) / 2;
    auto& totals = d_angles;
    std::fill(totals.begin(), totals.end(), 0);
    std::fill(d_smooth.begin(), d_smooth.end(), Complex());
    for (const auto& [first, count] : bands)
        for (int offset = -reach; offset <= reach; ++offset) {
            const float weight = window[offset + reach];
            const int end = first + std::min(count, count - offset);
            for (int pair = first + std::max(0, -offset); pair < end; ++pair) {
                d_smooth[pair] += weight * d_raw[pair + offset];
                totals[pair] += weight;
            }
        }
    for (int pair = 0; pair < pairs; ++pair)
        d_smooth[pair] /= totals[pair];
}

} // namespace gr::isac::apfbm
