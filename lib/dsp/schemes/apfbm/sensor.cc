// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/sensor.h"
#include "dsp/ofdm/vectors.h"
#include "dsp/schemes/apfbm/pairs.h"

namespace gr::isac::apfbm
{
namespace
{

/// Each row's common turn can be measured against the sum of the rows before it until the channel
/// changes by this much from the first row to the last, against its size.
constexpr double most_change_for_a_sum = 0.5;

} // namespace

void frequency_ramp(const ApfbmFormat& format, double phase, double slope, Complex* ramp)
{
    for (const auto& [first, count] : format.runs())
        vectors::phase_ramp(std::polar(1.0, phase + slope * format.frequency(first)), slope,
                            ramp + 2 * first, 2 * count);
}

FrameSensor::FrameSensor(const ApfbmFormat& format, int rows)
    : d_format(format), d_rows(rows), d_chain(format), d_smoother(format.grid()),
      d_pace_meter(format, rows), d_raw(format.grid().subcarriers()), d_smooth(d_raw.size()),
      d_aligned(2 * rows * format.pairs()), d_ramp(2 * format.pairs()), d_sums(d_ramp.size()),
      d_energy(d_ramp.size()), d_gains(format.pairs()), d_gain_vars(format.groups()),
      d_group_sums(format.groups()), d_group_turns(format.groups()), d_band_phases(format.groups()),
      d_channel(d_ramp.size())
{
    for (int group = 0; group < format.groups(); ++group)
        d_centres.push_back(0.5F * (format.frequency(format.first_pair(group)) +
                                    format.frequency(format.first_pair(group + 1) - 1) + 1));
    for (int lag = 1; 3 * lag <= 2 * format.groups(); lag *= 2) {
        std::vector<float> distances;
        for (int group = lag; group < format.groups(); ++group)
            distances.push_back(d_centres[group] - d_centres[group - lag]);
        std::sort(distances.begin(), distances.end());
        d_distances.push_back(distances[(distances.size() - 1) / 2]);
    }
}

void FrameSensor::process(const Complex* values, const std::uint8_t* labels,
                          std::uint8_t* group_phases, const Complex* guide, double lead)
{
    // Later rows refine the rate, so eight products only have to come near it.
    constexpr int enough_rows = 9;
    estimate_rate(values, labels, std::min(d_rows, enough_rows));
    combine_rows(values, labels);
    std::fill_n(group_phases, d_rows * d_format.groups(), 0);
    double pace = d_pace_meter.measure(d_aligned.data(), labels);
    d_moves = pace > 0;
    if (pace * d_rows > most_change_for_a_sum) {
        estimate_rate(values, labels, d_rows);
        remove_rate(values);
        pace = d_pace_meter.measure(d_aligned.data(), labels);
    }
    if (d_moves)
        return follow({d_aligned.data(), labels, group_phases}, pace, guide, lead);

    if (guide)
        follow_guide(guide, lead);
    else
        search_band();
    fit_channel();
    for (int row = 0, pairs = d_format.pairs(); row < d_rows; ++row)
        remove_group_phases(d_format, labels + row * pairs, d_channel.data(),
                            &d_aligned[2 * row * pairs], group_phases + row * d_format.groups());
}

void FrameSensor::remove_rate(const Complex* values)
{
    const int width = 2 * d_format.pairs();
    for (int row = 0; row < d_rows; ++row) {
        frequency_ramp(d_format, -row * d_rate.phase, -row * d_rate.slope, d_ramp.data());
        vectors::mix(values + row * width, 0, d_ramp.data(), 1, &d_aligned[row * width], width);
    }
}

void FrameSensor::follow(const Rows& rows, double pace, const Complex* guide, double lead)
{
    if (guide) {
        frequency_ramp(d_format, lead * d_rate.phase, lead * d_rate.slope, d_ramp.data());
        vectors::mix(guide, 0, d_ramp.data(), 1, d_ramp.data(), 2 * d_format.pairs());
    }
    if (!d_follower)
        d_follower.emplace(d_format, d_rows);
    d_noise_var = d_follower->process(rows, pace, guide ? d_ramp.data() : nullptr, lead);
}

void FrameSensor::estimate_rate(const Complex* values, const std::uint8_t* labels, int rows)
{
    // Without the group phases, the products of successive rows are one tone along the band.
    const int groups = d_format.groups(), phases = d_format.phases();
    const Jones* jones = d_format.constellation().jones().data();
    auto& tone = d_group_sums;
    std::fill(tone.begin(), tone.end(), Complex());
    std::fill(d_gains.begin(), d_gains.end(), Complex());
    for (int row = 0; row < rows; ++row)
        for (int group = 0, pair = 0; group < groups; ++group) {
            Complex product;
            for (const int end = d_format.first_pair(group + 1); pair < end; ++pair, values += 2) {
                const Complex gain = match(jones[*labels++], values);
                product += gain * std::conj(d_gains[pair]);
                d_gains[pair] = gain;
            }
            tone[group] += strip_phase(product, phases);
        }
    d_rate = {};
    if (d_rows == 1)
        return;
    // Each lag settles the ambiguity of the next, which is twice as precise.
    int lag = 1;
    for (const float distance : d_distances) {
        std::complex<double> sum;
        for (int group = lag; group < groups; ++group)
            if (std::abs(d_centres[group] - d_centres[group - lag] - distance) <= 1)
                sum += tone[group] * std::conj(tone[group - lag]);
        const double span = static_cast<double>(phases) * distance;
        lag *= 2;
        d_rate.slope += std::arg(sum * std::polar(1.0, -d_rate.slope * span)) / span;
    }
    Complex sum;
    for (int group = 0; group < groups; ++group)
        sum += tone[group] * std::polar<float>(1, -phases * d_rate.slope * d_centres[group]);
    d_rate.phase = std::arg(sum) / phases;
}

void FrameSensor::combine_rows(const Complex* values, const std::uint8_t* labels)
{
    const int pairs = d_format.pairs();
    const Jones* jones = d_format.constellation().jones().data();
    std::fill(d_sums.begin(), d_sums.end(), Complex());
    std::fill(d_energy.begin(), d_energy.end(), 0);
    Line line;
    double power = 0;
    for (int row = 0; row < d_rows; ++row, values += 2 * pairs, labels += pairs) {
        Complex* aligned = &d_aligned[2 * row * pairs];
        if (row > 0)
            line = {line.phase + d_rate.phase, line.slope + d_rate.slope};
        frequency_ramp(d_format, -line.phase, -line.slope, d_ramp.data());
        vectors::mix(values, 0, d_ramp.data(), 1, aligned, 2 * pairs);
        const Line error = align_row(aligned, labels, row == 0);
        line = {line.phase + error.phase, line.slope + error.slope};
        if (row > 0) {
            frequency_ramp(d_format, -error.phase, -error.slope, d_ramp.data());
            vectors::mix(aligned, 0, d_ramp.data(), 1, aligned, 2 * pairs);
        }
        const auto sums = vectors::sum_pairs(aligned, aligned + pairs, 0, pairs);
        power += sums.x_power + sums.y_power;
        for (int group = 0, k = 0; group < d_format.groups(); ++group) {
            const Complex back = d_group_turns[group];
            for (const int end = 2 * d_format.first_pair(group + 1); k < end; k += 2) {
                const Jones& x = jones[labels[k / 2]];
                const float first = x[0].real();
                d_sums[k] += aligned[k] * back * first;
                d_sums[k + 1] += aligned[k + 1] * back * std::conj(x[1]);
                d_energy[k] += first * first;
            }
        }
    }
    for (int k = 0; k < 2 * pairs; k += 2)
        d_energy[k + 1] = d_rows - d_energy[k];

    double noise = 0;
    if (d_rows > 1) {
        d_rate = {line.phase / (d_rows - 1), line.slope / (d_rows - 1)};
        for (int k = 0; k < 2 * pairs; ++k)
            power -= std::norm(d_sums[k]) / d_energy[k];
        noise = power / (2 * (d_rows - 1));
    } else {
        for (int pair = 0; pair < pairs; ++pair)
            noise += miss(jones[labels[pair - pairs]], &d_aligned[2 * pair]);
    }
    d_noise_var = std::max<float>(noise / pairs, least_noise_var);
}

/// Sets d_group_turns to what turns the row's groups onto the sum of the rows before it, and
/// returns the turn that then remains.
FrameSensor::Line FrameSensor::align_row(const Complex* row, const std::uint8_t* labels, bool first)
{
    if (first) {
        std::fill(d_group_turns.begin(), d_group_turns.end(), Complex(1));
        return {};
    }
    const int groups = d_format.groups();
    const Jones* jones = d_format.constellation().jones().data();
    Complex total;
    for (int group = 0, k = 0; group < groups; ++group) {
        Complex sum;
        for (const int end = 2 * d_format.first_pair(group + 1); k < end; k += 2)
            sum += match(jones[labels[k / 2]], row + k) * std::conj(d_sums[k] + d_sums[k + 1]);
        d_group_turns[group] =
            std::conj(d_format.turn(group > 0 ? nearest_phase(sum, d_format.phases()) : 0));
        total += d_group_sums[group] = sum * d_group_turns[group];
    }
    // A weighted straight line through the small angles that are left.
    const Complex back = std::conj(total) / (magnitude(total) + 1e-20F);
    double weight = 1e-20, moment = 0, inertia = 0, torque = 0;
    for (int group = 0; group < groups; ++group) {
        const Complex rest = d_group_sums[group] * back;
        const float size = std::abs(rest.real()), centre = d_centres[group];
        weight += size;
        moment += size * centre;
        inertia += size * centre * centre;
        torque += rest.imag() * centre;
    }
    const double slope = torque / (std::max(inertia - moment * moment / weight, 0.0) + weight);
    return {std::arg(total) - slope * moment / weight, slope};
}

void FrameSensor::search_band()
{
    // The two subcarriers of a pair hold a power of 2.
    const float scale = std::sqrt(0.5F) / d_rows, noise_var = d_noise_var / 2;
    for (int group = 0; group < d_format.groups(); ++group) {
        const int first = d_format.first_pair(group), end = d_format.first_pair(group + 1);
        float snr = 0;
        for (int pair = first; pair < end; ++pair) {
            d_gains[pair] = (d_sums[2 * pair] + d_sums[2 * pair + 1]) * scale;
            snr += std::norm(d_gains[pair]) / (noise_var * (end - first));
        }
        // In a deep fade the decisions follow the noise, which then does not average out.
        // Chosen by simulation: near 8 dB, where the decisions begin to hold.
        constexpr float reliable_snr = 6;
        const float fade = 1 / (1 + snr * snr / (reliable_snr * reliable_snr));
        d_gain_vars[group] = noise_var * (1.0F / d_rows + fade);
    }
    d_chain.search(d_gains.data(), d_gain_vars.data(), d_band_phases.data());
}

void FrameSensor::follow_guide(const Complex* guide, double lead)
{
    frequency_ramp(d_format, lead * d_rate.phase, lead * d_rate.slope, d_ramp.data());
    for (int group = 0, k = 0; group < d_format.groups(); ++group) {
        Complex sum;
        for (const int end = 2 * d_format.first_pair(group + 1); k < end; ++k)
            sum += d_sums[k] * std::conj(guide[k] * d_ramp[k]);
        d_band_phases[group] = group > 0 ? nearest_phase(sum, d_format.phases()) : 0;
    }
}

void FrameSensor::fit_channel()
{
    // A subcarrier that was sent with little energy leans on the other one of its pair. The
    // mean is half a unit per row, and the limit lies a little below that.
    const float enough_energy = 0.3F * d_rows;
    Complex* raw = d_channel.data();
    for (int group = 0, k = 0; group < d_format.groups(); ++group) {
        const Complex back = std::conj(d_format.turn(d_band_phases[group]));
        for (const int end = 2 * d_format.first_pair(group + 1); k < end; ++k) {
            const Complex joint = (d_sums[k] + d_sums[k ^ 1]) / static_cast<float>(d_rows);
            const Complex own = d_sums[k] - d_energy[k] * joint;
            raw[k] = (joint + own / std::max(d_energy[k], enough_energy)) * back;
        }
    }
    d_format.scatter(raw, d_raw.data());
    // A subcarrier gets half of a pair's unit energy in each row.
    d_smoother.process(d_raw, 2 * d_noise_var / d_rows, d_smooth);
    d_format.gather(d_smooth.data(), d_channel.data());
}

} // namespace gr::isac::apfbm
