// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/ofdm/delay_profile.h>

#include <cmath>

namespace gr::isac
{
namespace
{

/// A hole would spread over all delays. One of up to this many subcarriers is bridged by a straight
/// line, and toward a wider one the taper falls to 0.
constexpr int widest_bridge = 2;

bool is_bridged(int below, int above)
{
    return above - below - 1 <= widest_bridge;
}

} // namespace

DelayProfile::DelayProfile(const OfdmGrid& grid, int size)
    : d_grid(grid), d_to_delay(size, Fft::Direction::inverse), d_taper(grid.subcarriers())
{
    const auto& frequencies = grid.frequencies();
    double energy = 0;
    for (int first = 0, end = 1; first < grid.subcarriers(); first = end++) {
        while (end < grid.subcarriers() && is_bridged(frequencies[end - 1], frequencies[end]))
            ++end;
        const int zero = frequencies[first] - 1, width = frequencies[end - 1] + 1 - zero;
        for (int k = first; k < end; ++k)
            d_taper[k] = std::pow(std::sin(pi * (frequencies[k] - zero) / width), 2);
        energy += 3.0 * width / 8;
    }
    for (float& weight : d_taper)
        weight /= std::sqrt(energy);
}

void DelayProfile::measure(Span<const Complex> row, float noise_var, float threshold,
                           Span<float> powers)
{
    Complex* bins = d_to_delay.input();
    int last = 0;
    for (const auto& [first, count, frequency] : d_grid.runs()) {
        const int start = frequency - d_grid.frequency(0);
        for (int k = 0; k < count; ++k)
            bins[start + k] = row[first + k] * d_taper[first + k];
        for (int hole = last + 1; hole < start && is_bridged(last, start); ++hole)
            bins[hole] = bins[last] +
                         (bins[start] - bins[last]) *
                             (static_cast<float>(hole - last) / static_cast<float>(start - last));
        last = start + count - 1;
    }
    d_to_delay.execute();
    const float share = 1 / static_cast<float>(powers.size());
    for (std::size_t delay = 0; delay < powers.size(); ++delay) {
        const float power = std::norm(d_to_delay.output()[delay]);
        powers[delay] = power > threshold * noise_var ? (power - noise_var) * share : 0;
    }
}

} // namespace gr::isac
