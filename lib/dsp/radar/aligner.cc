// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/aligner.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::radar
{
namespace
{

constexpr float weakest_direct_path = 0.1F;
constexpr float history_weight = 0.02F;

} // namespace

Aligner::Aligner(const Plan& plan)
    : d_size(plan.grid.fft_size()), d_pitch(plan.pitch), d_middle(plan.middle),
      d_reach(std::min(std::max(plan.grid.cyclic_prefix(), 8), d_size / 2 - 1)),
      d_taper(plan.taper(Window("window", "hann"))), d_inverse(d_size, Fft::Direction::inverse),
      d_bins(std::max(d_pitch, d_size)), d_no_channel(2 * d_pitch), d_channel(2 * d_pitch),
      d_tone(2 * d_pitch), d_power(d_size), d_history(2 * d_reach + 1)
{
}

float Aligner::align(const float* reference, float reference_energy, float* echo)
{
    const Divisor divisor{1, d_noise_share * reference_energy / (2 * d_middle), 0};
    const FilterGain gain = filter(reference, echo, d_no_channel.data(), d_taper.weights(), divisor,
                                   d_bins.data(), d_pitch);
    d_inverse.execute(d_bins.data());
    power(d_inverse.output(), d_power.data(), d_size);
    const int path = find_direct_path();
    if (path < 0)
        return 0;
    remember(path);

    // A parabola through the peak, then Newton's method on the power between the samples.
    const double before = std::sqrt(power_at(path - 1)), after = std::sqrt(power_at(path + 1));
    const double bend = 2 * std::sqrt(power_at(path)) - before - after;
    double delay = path + (bend > 0 ? (after - before) / (2 * bend) : 0);
    split(d_bins.data(), d_pitch, d_channel.data(), 0, d_pitch);
    Complex64 peak;
    for (int iteration = 0; iteration < 3; ++iteration) {
        make_tone(1, delay);
        multiply(d_channel.data(), d_tone.data(), d_tone.data(), d_pitch);
        const Moments sums = moments(d_tone.data(), d_middle, d_pitch);
        peak = sums.zeroth +
               d_taper.at_dc([&](int i) { return Complex(d_tone[i], d_tone[d_pitch + i]); });
        const Complex64 first(sums.first), second(sums.second);
        const double curvature = (second * std::conj(peak)).real() - std::norm(first);
        if (!(curvature > 0))
            break;
        const double limit = pi / d_size;
        const double angle =
            std::clamp(-(first * std::conj(peak)).imag() / curvature, -limit, limit);
        peak += Complex64(0, angle) * first - angle * angle / 2 * second;
        delay += angle * d_size / (2 * pi);
        if (std::abs(angle) < 0.005 * limit)
            break;
    }
    const Complex64 correction = gain.sum / d_taper.used_sum() / peak;
    make_tone(correction, delay);
    multiply(echo, d_tone.data(), echo, d_pitch);
    return static_cast<float>(std::norm(correction));
}

void Aligner::make_tone(Complex64 gain, double delay)
{
    const double step = 2 * pi * delay / d_size;
    std::fill(d_tone.begin(), d_tone.end(), 0.0F);
    add_tone(gain * std::polar(1.0, -step * d_middle), step, d_tone.data(), d_pitch);
}

int Aligner::find_direct_path()
{
    const auto top = std::max_element(d_power.begin(), d_power.end());
    const int strongest = static_cast<int>(top - d_power.begin());
    // Noise alone passes this test in about one symbol of a thousand. A small grid gets a lower
    // bar, since there even a perfect path is only a few times the mean.
    d_total_power = std::reduce(d_power.begin(), d_power.end());
    const float mean = d_total_power / d_size;
    const float bar = std::min(std::log(1e3F * d_size), d_middle / 3.0F) * mean;
    if (!(*top > bar))
        return -1;

    int best = strongest;
    float best_score = -1;
    for (int delay = strongest - d_reach; delay <= strongest + d_reach; ++delay) {
        const float here = power_at(delay);
        if (here < weakest_direct_path * *top || here < power_at(delay - 1) ||
            here < power_at(delay + 1))
            continue;
        if (!d_has_history && here > bar)
            return wrap(delay, d_size);
        float score = 0;
        for (int i = 0, at = wrap(delay - d_reach, d_size); i <= 2 * d_reach; ++i) {
            score += d_history[i] * d_power[at];
            at = at + 1 < d_size ? at + 1 : 0;
        }
        if (score > best_score) {
            best_score = score;
            best = delay;
        }
    }
    return wrap(best, d_size);
}

void Aligner::remember(int path)
{
    const float weight = d_has_history ? history_weight : 1, scale = 1 / d_power[path];
    for (int i = 0, at = wrap(path - d_reach, d_size); i <= 2 * d_reach; ++i) {
        d_history[i] += weight * (d_power[at] * scale - d_history[i]);
        at = at + 1 < d_size ? at + 1 : 0;
    }
    d_has_history = true;

    float far = 0;
    for (int i = 0; i < d_size / 4; i += 4)
        far += power_at(path + 3 * d_size / 8 + i);
    const float share = 16 * far / d_total_power;
    d_noise_share += 0.25F * (std::clamp(share, 1e-4F, 1.0F) - d_noise_share);
}

} // namespace gr::isac::radar
