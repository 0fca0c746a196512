// SPDX-License-Identifier: GPL-3.0-or-later
#include "moving_path.h"

#include <gnuradio/isac/core/checks.h>

#include <algorithm>
#include <cmath>

namespace gr::isac::channel
{
namespace
{

// Between the knots a cubic errs by (3 / 128) (2 pi / 32)^4 at most: -89 dB.
constexpr double knots_per_cycle = 32;

PathState traced(const PathTrace& trace, double time)
{
    const auto later = std::upper_bound(trace.times.begin(), trace.times.end(), time);
    if (later == trace.times.begin())
        return trace.states.front();
    if (later == trace.times.end())
        return trace.states.back();
    const PathState& to = trace.states[later - trace.times.begin()];
    const PathState& from = trace.states[later - trace.times.begin() - 1];
    const double share = (time - later[-1]) / (later[0] - later[-1]);
    if (from.gain == 0.0)
        return {share * to.gain, to.delay};
    if (to.gain == 0.0)
        return {(1 - share) * from.gain, from.delay};
    const std::complex<double> ratio = to.gain / from.gain;
    return {from.gain * std::polar(1 + share * (std::abs(ratio) - 1), share * std::arg(ratio)),
            from.delay + share * (to.delay - from.delay)};
}

PathState flown(const Flight& flight, double time)
{
    const double elapsed = std::fmod(std::max(time, 0.0), flight.period);
    auto place = flight.start + flight.velocity * elapsed;
    if (flight.sway_rate > 0) {
        const double angle = 2 * pi * flight.sway_rate * elapsed;
        place += flight.sway_cos * std::cos(angle) + flight.sway_sin * std::sin(angle);
    }
    const double distance = std::sqrt(std::norm(place));
    const double nearer = distance > 0 ? (flight.antenna * std::conj(place)).real() / distance : 0;
    const double delay = distance - nearer + std::sqrt(std::norm(place - flight.transmitter)) -
                         std::sqrt(std::norm(flight.transmitter));
    const double cycles = flight.carrier * delay;
    return {std::polar(1.0, -2 * pi * (cycles - std::round(cycles))), std::max(delay, 0.0)};
}

} // namespace

Fading::Fading(std::uint64_t seed, std::size_t index)
{
    // Rays that mirror each other would share a frequency. An offset near a quarter of their
    // spacing avoids that, and steps of the golden ratio keep the paths' offsets apart.
    const double draw = static_cast<double>(mix(seed, 0) >> 11) * 0x1p-53;
    const double offset =
        0.125 + std::fmod(draw + 0.6180339887 * static_cast<double>(index), 1) / 4;
    for (int ray = 0; ray < ray_count; ++ray) {
        const double cycles = std::cos(2 * pi * (ray + offset) / ray_count) / knots_per_cycle;
        d_rays.steps[ray] = static_cast<std::int32_t>(cycles * 0x1p32);
        d_rays.phases[ray] = static_cast<std::int32_t>(mix(mix(seed, index + 1), ray));
    }
}

Complex Fading::operator()(double cycles)
{
    const double position = cycles * knots_per_cycle;
    const auto knot = static_cast<std::int64_t>(std::floor(position));
    if (knot != d_knot) {
        const std::int64_t ahead = d_knot && knot > *d_knot ? knot - *d_knot : 4;
        for (std::int64_t i = 0; i < 4; ++i)
            d_knots[i] = i + ahead < 4 ? d_knots[i + ahead] : simd().sum_rays(d_rays, knot + i - 1);
        d_knot = knot;
    }
    const auto u = static_cast<float>(position - static_cast<double>(knot));
    return u * (u - 1) / 6 * ((u + 1) * d_knots[3] - (u - 2) * d_knots[0]) +
           (u + 1) * (u - 2) / 2 * ((u - 1) * d_knots[1] - u * d_knots[2]);
}

MovingPath::MovingPath(const ChannelPath& path, std::size_t index)
    : ChannelPath(path), d_index(index)
{
    if (flight) {
        check_range("a flight's period in samples", flight->period, 1, 1e18);
        check_range("a flight's sway in cycles per sample", flight->sway_rate, 0, 0.5);
        const double reach = std::sqrt(std::norm(flight->sway_cos) + std::norm(flight->sway_sin));
        const double speed = std::abs(flight->velocity);
        d_delay_speed = check_range("a flight's drift",
                                    2 * (speed + 2 * pi * flight->sway_rate * reach), 0, 1e-4);
        d_gain_speed = check_range("a flight's Doppler shift in cycles per sample",
                                   flight->carrier * d_delay_speed, 0, 0.5);
        // A small, fast sway bends the phase more than its speed tells.
        d_gain_speed = std::max(d_gain_speed, std::sqrt(d_gain_speed * flight->sway_rate));
        const double first =
            check_range("a flight's delay in samples", flown(*flight, 0).delay, 0, 65536 - delay);
        const double travel = check_range("a flight's travel in samples of delay",
                                          2 * speed * flight->period + 4 * reach, 0, 65536);
        d_longest = first + travel + 2 * std::abs(flight->antenna);
        if (trace)
            refuse("a path has both a trace and a flight; give it one of them");
    }
    if (!trace)
        return;
    const auto& [times, states] = *trace;
    if (times.empty() || times.size() != states.size())
        refuse("a path's trace needs one state for each time, and at least one time");
    double peak = 0;
    d_shortest = states[0].delay;
    for (const PathState& state : states) {
        peak = std::max(peak, check_range("a trace's gain", std::abs(state.gain), 0, 1e10));
        check_range("a trace's delay in samples", state.delay, 0, 65536 - delay);
        d_shortest = std::min(d_shortest, state.delay);
        d_longest = std::max(d_longest, state.delay);
    }
    for (std::size_t i = 1; i < times.size(); ++i) {
        const double step = check_range("a trace's step", times[i] - times[i - 1], 1e-9, 1e18);
        const PathState &from = states[i - 1], &to = states[i];
        if (from.gain != to.gain)
            d_gain_speed =
                std::max(d_gain_speed, std::abs(to.gain - from.gain) / (2 * pi * peak * step));
        if (from.gain != 0.0 && to.gain != 0.0)
            d_delay_speed = std::max(d_delay_speed, std::abs(to.delay - from.delay) / step);
    }
    check_range("a trace's drift", d_delay_speed, 0, 2e-4);
}

void MovingPath::restart(std::uint64_t seed)
{
    if (fading > 0)
        d_fading.emplace(seed, d_index);
}

PathState MovingPath::at(double time)
{
    PathState state = trace ? traced(*trace, time) : flight ? flown(*flight, time) : PathState{};
    if (d_fading)
        state.gain *= (*d_fading)(fading * time);
    return {gain * state.gain, delay + state.delay};
}

} // namespace gr::isac::channel
