// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/antenna_monitor.h"

#include <algorithm>

namespace gr::isac::radar
{
namespace
{

using Powers = std::array<double, most_radar_antennas>;

/// At 18 dB over the noise, an echo's level errs by less than 1 dB.
constexpr double clear = 60;
/// Noise passes this in one cell of 3000.
constexpr double only_noise = 8;
constexpr int longest_pause = 15;

Powers powers_of(const RadarAmplitudes& amplitudes)
{
    Powers powers{};
    std::transform(amplitudes.begin(), amplitudes.end(), powers.begin(),
                   [](Complex value) { return std::norm(Complex64(value)); });
    return powers;
}

template <typename Test>
AntennaSet those(AntennaSet among, const Test& test)
{
    for (int antenna = 0; antenna < most_radar_antennas; ++antenna)
        among[antenna] = among[antenna] && test(antenna);
    return among;
}

double median(const Powers& values, AntennaSet among)
{
    Powers chosen{};
    int count = 0;
    for (int antenna = 0; antenna < most_radar_antennas; ++antenna)
        if (among[antenna])
            chosen[count++] = values[antenna];
    std::nth_element(chosen.begin(), chosen.begin() + count / 2, chosen.begin() + count);
    return chosen[count / 2];
}

/// One echo is equally strong on all antennas. Two in one cell may cancel on one of them, but the
/// others are then seldom alike, and do not hear a plane wave.
AntennaSet deaf(const RadarInterval& interval, const SpatialNoise& noise, AntennaSet live,
                Locator& locator)
{
    AntennaSet missed, heard;
    for (const RadarDetection& found : interval.detections) {
        const Powers powers = powers_of(found.amplitudes);
        const double top = *std::max_element(powers.begin(), powers.end());
        if (top < clear * found.amplitude_variance)
            continue;
        // An open connector may still pick up its neighbours, 25 dB down.
        const double faint = std::max(only_noise * found.amplitude_variance, top / 300);
        const AntennaSet low = those(live, [&](int m) { return powers[m] < faint; });
        const AntennaSet high = those(live, [&](int m) { return powers[m] > 0.4 * top; });
        heard |= high;
        if (low.any() && (low | high) == live &&
            locator.may_be_one_wave(found, interval, noise, high))
            missed |= low;
    }
    // The leakage differs much between antennas, so only its absence counts.
    const Powers leakage = powers_of(interval.leakage);
    if (those(live, [&](int m) { return leakage[m] > 1e4 * noise.power(m); }).count() * 2 >=
        live.count())
        missed |= those(live, [&](int m) { return leakage[m] < only_noise * noise.power(m); });
    return missed & ~heard;
}

/// A channel with more gain has more noise too, but it hears as well as the others.
AntennaSet loud(const RadarInterval& interval, const SpatialNoise& noise, AntennaSet live)
{
    Powers levels{}, snrs = powers_of(interval.leakage);
    for (int antenna = 0; antenna < interval.antennas; ++antenna) {
        for (const RadarDetection& found : interval.detections)
            snrs[antenna] += std::norm(found.amplitudes[antenna]);
        levels[antenna] = noise.power(antenna);
        snrs[antenna] /= levels[antenna] + 1e-60;
    }
    return those(live, [&](int antenna) {
        const AntennaSet others = AntennaSet(live).reset(antenna);
        const double usual = median(snrs, others);
        return others.any() && levels[antenna] > 10 * median(levels, others) &&
               (usual > clear ? snrs[antenna] < usual / 4 : others.count() > 1);
    });
}

} // namespace

bool AntennaMonitor::judge(const RadarInterval& interval, const SpatialNoise& noise,
                           AntennaSet live, Locator& locator)
{
    if (live.count() < 2)
        return false;
    // A loud antenna's noise is in every detection, so those say nothing of the others.
    AntennaSet dead = loud(interval, noise, live);
    if (dead.none())
        dead = deaf(interval, noise, live, locator);
    if (dead.none() || dead == live)
        return false;
    d_resting |= dead;
    d_left = d_pause;
    return true;
}

void AntennaMonitor::advance(bool empty)
{
    if (d_resting.none() || empty) {
        reset();
    } else if (d_left-- == 0) {
        d_resting.reset();
        d_pause = std::min(2 * d_pause + 1, longest_pause);
    }
}

} // namespace gr::isac::radar
