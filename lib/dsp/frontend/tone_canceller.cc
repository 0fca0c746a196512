// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"

#include <gnuradio/isac/frontend/tone_canceller.h>

#include <Eigen/Core>
#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::isac
{
namespace
{

constexpr std::size_t most_tones = 8;
constexpr float least_share = 0.01F;
/// A search costs as much as receiving a third of a block, so this many blocks pass between two.
constexpr std::size_t blocks_per_search = 12;
/// A peak is held against the mean of the bins from `near` to `far` on either side. Those span
/// eight subcarriers, so a preamble's comb of lines raises the mean and is no tone. A bin of a
/// Gaussian signal passes `prominence` times such a mean once in 10^8.
constexpr int near = 4, far = 64;
constexpr float prominence = 25;

int block_for(const FrameLayout& layout)
{
    const int most = std::min(8 * layout.grid().symbol_length(),
                              layout.samples() - layout.grid().cyclic_prefix());
    int block = 4 * far;
    while (2 * block <= most)
        block *= 2;
    return block;
}

/// A subcarrier with few neighbours stands out like a tone. This is the most by which a grid's do,
/// wherever a carrier offset puts them.
float own_prominence(const OfdmGrid& grid, int block)
{
    const int reach = std::max(far * grid.fft_size() / block, 1);
    const auto& used = grid.frequencies();
    auto fewest = static_cast<std::ptrdiff_t>(reach);
    for (auto one = used.begin(); one != used.end(); ++one) {
        const auto below = one - std::lower_bound(used.begin(), one, *one - reach);
        const auto above = std::upper_bound(one, used.end(), *one + reach) - one - 1;
        fewest = std::min(fewest, std::max(below, above));
    }
    // Its own skirt counts as a fifth of a neighbour, and `prominence` has a factor of 2 to spare.
    return std::max(static_cast<float>(reach) / (static_cast<float>(fewest) + 0.2F) / 2, 1.0F);
}

Complex correlate(const Complex* samples, const Complex* wave, int count)
{
    Complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, samples, wave, count);
    return sum;
}

} // namespace

ToneCanceller::ToneCanceller(const FrameLayout& layout)
    : d_fft(block_for(layout), Fft::Direction::forward),
      d_prominence(prominence * own_prominence(layout.grid(), block())), d_window(block()),
      d_wave(block()), d_power(block())
{
    for (int n = 0; n < block(); ++n)
        d_window[n] = static_cast<float>(std::pow(std::sin(pi * (n + 0.5) / block()), 2));
    d_tones.reserve(most_tones);
    d_specimen.reserve(block());
}

void ToneCanceller::reset()
{
    d_tones.clear();
    d_specimen.clear();
    d_until_search = 0;
    d_started = false;
}

std::size_t ToneCanceller::process(Complex* samples, std::size_t count, bool last)
{
    const std::size_t size = block();
    std::size_t done = 0;
    while (done < count) {
        const std::size_t left = count - done;
        if (!d_started || !d_tones.empty()) {
            if (left < size && !last)
                break;
            clean(samples + done, static_cast<int>(std::min(left, size)));
            done += std::min(left, size);
        } else if (d_until_search) {
            done += std::min(left, d_until_search);
            d_until_search -= std::min(left, d_until_search);
        } else {
            const std::size_t taken = std::min(left, size - d_specimen.size());
            d_specimen.insert(d_specimen.end(), samples + done, samples + done + taken);
            done += taken;
            if (d_specimen.size() == size) {
                search(d_specimen.data());
                d_specimen.clear();
            }
        }
    }
    return done;
}

void ToneCanceller::clean(Complex* samples, int count)
{
    for (Tone& tone : d_tones)
        subtract(tone, samples, count);
    if (count < block())
        return;
    d_started = true;
    d_until_search -= std::min<std::size_t>(d_until_search, count);
    if (!d_until_search)
        search(samples);
    d_rest_power = correlate(samples, samples, count).real() / static_cast<float>(count);
    const auto has_gone = [&](const Tone& tone) {
        return !(tone.power > least_share / 3 * d_rest_power);
    };
    d_tones.erase(std::remove_if(d_tones.begin(), d_tones.end(), has_gone), d_tones.end());
}

void ToneCanceller::search(Complex* samples)
{
    d_until_search = (blocks_per_search - 1) * block();
    for (double frequency = 0; d_tones.size() < most_tones && find(samples, frequency);) {
        d_tones.push_back({frequency});
        subtract(d_tones.back(), samples, block());
    }
}

bool ToneCanceller::find(const Complex* samples, double& frequency)
{
    const int size = block();
    vectors::mix(samples, 0, d_window.data(), 1, d_fft.input(), size);
    d_fft.execute();
    volk_32fc_magnitude_squared_32f(d_power.data(), d_fft.output(), size);
    // The window spreads DC over three bins.
    d_power[0] = d_power[1] = d_power[size - 1] = 0;
    const Eigen::Map<const Eigen::VectorXf> power(d_power.data(), size);
    const float highest = power.maxCoeff();
    // The highest bin has at least 0.48 of a tone's power.
    if (!(highest > 0.48F * least_share * power.sum()))
        return false;
    const int peak = std::find(d_power.begin(), d_power.end(), highest) - d_power.begin();
    const auto at = [&](int offset) { return d_power[(peak + offset + size) % size]; };
    float below = 0, above = 0;
    for (int offset = near; offset < far; ++offset) {
        below += at(-offset) / (far - near);
        above += at(offset) / (far - near);
    }
    // This ratio of magnitudes is exact for a Hann window.
    const double left = std::sqrt(at(-1)), right = std::sqrt(at(1));
    frequency = (peak + 2 * (right - left) / (left + right + 2 * std::sqrt(highest))) / size;
    return highest > d_prominence * std::max(below, above);
}

void ToneCanceller::subtract(Tone& tone, Complex* samples, int count)
{
    vectors::phase_ramp(1, 2 * pi * tone.frequency, d_wave.data(), count);
    if (count == block()) {
        // The phase from one half to the other is what the frequency is wrong by.
        const int half = count / 2;
        const std::complex<double> first = correlate(samples, d_wave.data(), half);
        const std::complex<double> second = correlate(samples + half, &d_wave[half], half);
        tone.frequency += std::arg(second * std::conj(first)) / (2 * pi * half);
        vectors::phase_ramp(1, 2 * pi * tone.frequency, d_wave.data(), count);
    }
    const Complex amplitude = correlate(samples, d_wave.data(), count) / static_cast<float>(count);
    tone.power = std::norm(amplitude);
    vectors::add_linear(d_wave.data(), 0, -amplitude, 0, samples, count);
}

void ToneCanceller::report(FrontEndReport& report) const
{
    report.tones = static_cast<int>(d_tones.size());
    const auto is_weaker = [](const Tone& a, const Tone& b) { return a.power < b.power; };
    const auto strongest = std::max_element(d_tones.begin(), d_tones.end(), is_weaker);
    if (strongest == d_tones.end())
        return;
    report.tone_power = strongest->power / (d_rest_power + 1e-30F);
    report.tone_frequency = std::remainder(strongest->frequency, 1.0);
}

} // namespace gr::isac
