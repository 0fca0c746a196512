// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"

#include <gnuradio/isac/ofdm/synchroniser.h>

#include <algorithm>

namespace gr::isac
{

BurstSynchroniser::BurstSynchroniser(const FrameLayout& layout)
    : d_layout(layout), d_detector(layout),
      d_fft(layout.grid().fft_size(), Fft::Direction::forward),
      d_capacity(2 * (layout.samples() + d_detector.history())),
      // The spare frame is for the zeros that complete a last frame.
      d_samples(d_capacity + layout.samples()), d_rotation(layout.grid().fft_size())
{
    reset();
}

void BurstSynchroniser::reset()
{
    d_detector.reset(0);
    d_size = d_detector.history();
    d_first = -d_detector.history();
    std::fill_n(d_samples.begin(), d_size, Complex());
    d_finished = false;
    d_pending.reset();
    d_dc = 0;
    d_dc_frames = 0;
}

std::size_t BurstSynchroniser::push(Span<const Complex> samples)
{
    if (d_size + samples.size() > d_capacity) {
        const auto spent = d_detector.position() - d_detector.history() - d_first;
        std::copy(d_samples.begin() + spent, d_samples.begin() + d_size, d_samples.begin());
        d_first += spent;
        d_size -= spent;
    }
    // Taking little more than a waiting frame needs keeps the copy above short.
    const auto wanted = d_pending ? d_pending->start + d_layout.samples() - end() : 0;
    const std::size_t count =
        std::min({samples.size(), d_capacity - d_size,
                  static_cast<std::size_t>(std::max<std::int64_t>(wanted, d_detector.history()))});
    vectors::copy_finite(samples.data(), &d_samples[d_size], count);
    d_size += count;
    return count;
}

bool BurstSynchroniser::next(Burst& burst)
{
    if (!d_pending)
        d_pending = d_detector.search({d_samples.data(), d_size}, d_first);
    if (!d_pending)
        return false;
    const auto missing = d_pending->start + d_layout.samples() - d_pending->backoff - end();
    if (missing > 0) {
        if (!d_finished)
            return false;
        std::fill_n(d_samples.begin() + d_size, missing, Complex());
    }
    demodulate(*d_pending, burst);
    d_pending.reset();
    return true;
}

Complex BurstSynchroniser::estimate_dc(const Complex* first_window)
{
    const int size = d_layout.grid().fft_size();
    std::complex<double> sum;
    double power = 0;
    for (int symbol = 0; symbol < d_layout.symbols(); ++symbol) {
        const Complex* window = first_window + symbol * d_layout.grid().symbol_length();
        const auto sums = vectors::sum_pairs(window, window + size / 2, first_window[0], size / 2);
        sum += sums.x + sums.y;
        power += sums.x_power + sums.y_power;
    }
    const double count = static_cast<double>(size) * d_layout.symbols();
    const auto mean = sum / count + std::complex<double>(first_window[0]);
    const double error_var = std::max(power - std::norm(sum) / count, 0.0) / (count * count);

    // Under a carrier offset, data leak into the mean, and removing it would harm the subcarrier
    // nearest to DC. So frames are averaged until the offset moves, and only a clear one is
    // removed.
    constexpr double clear = 12;
    constexpr int longest_average = 64;
    if (std::norm(mean - d_dc) > 2 * clear * error_var)
        d_dc_frames = 0;
    d_dc_frames = std::min(d_dc_frames + 1, longest_average);
    d_dc += (mean - d_dc) / static_cast<double>(d_dc_frames);
    return std::norm(d_dc) * d_dc_frames > clear * error_var ? Complex(d_dc) : Complex();
}

void BurstSynchroniser::demodulate(const PreambleDetector::Detection& detection, Burst& burst)
{
    const OfdmGrid& grid = d_layout.grid();
    const int size = grid.fft_size(), backoff = detection.backoff;
    const Complex* window = &d_samples[detection.start - d_first + grid.cyclic_prefix() - backoff];
    const Complex dc = estimate_dc(window);
    const double step = -2 * pi * detection.frequency;
    vectors::phase_ramp(1, step, d_rotation.data(), size);

    burst.start = detection.start;
    burst.frequency = detection.frequency;
    burst.rows.resize(d_layout.symbols() * grid.subcarriers());
    for (int symbol = 0; symbol < d_layout.symbols(); ++symbol, window += grid.symbol_length()) {
        const Complex turn(std::polar(1.0, step * symbol * grid.symbol_length()));
        // The samples taken from the prefix go to the end, which puts the first path at delay 0.
        vectors::mix(window, dc, d_rotation.data(), turn, d_fft.input() + size - backoff, backoff);
        vectors::mix(window + backoff, dc, &d_rotation[backoff], turn, d_fft.input(),
                     size - backoff);
        d_fft.execute();
        grid.from_bins(d_fft.output(), size, 1 / std::sqrt(static_cast<float>(size)),
                       &burst.rows[symbol * grid.subcarriers()]);
    }
}

} // namespace gr::isac
