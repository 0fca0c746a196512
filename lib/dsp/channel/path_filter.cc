// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_filter.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace gr::isac::channel
{
namespace
{

constexpr int width = 2 * half_width;
// Between phases the taps are interpolated linearly, which errs by (w / phases)^2 / 8: -97 dB.
constexpr int phases = 256;
constexpr double longest_travel = 4096; // Bounds the history; 10 km of range at 61.44 MS/s.
// At the band's edge, w = 7 pi / 8, a delay that moves by D samples errs by w D / 2 if the taps
// are held, and by (w D)^2 / 8 if they are faded linearly. These keep that near -80 dB.
constexpr double largest_held_step = 1e-4;
constexpr double largest_faded_step = 0.01;
// A gain that turns by one cycle errs like a delay that moves by 2 pi / w samples.
constexpr double samples_per_cycle = 16.0 / 7;

using Interpolator = std::vector<std::array<float, width>>;

/// Row p, applied to x[1 - half_width ... half_width], gives x(p / phases). It is a sinc under the
/// Kaiser window whose transition just fits between the band's edge and its image.
Interpolator make_interpolator()
{
    // By Kaiser's formulas, 48 taps and a transition of pi / 4 give 93 dB, and 0.1102 (93 - 8.7).
    constexpr double beta = 9.3;
    Interpolator table(phases + 1);
    table.front()[half_width - 1] = table.back()[half_width] = 1;
    for (int p = 1; p < phases; ++p) {
        for (int m = 0; m < width; ++m) {
            const double u = m + 1 - half_width - static_cast<double>(p) / phases;
            const double height = std::sqrt(1 - u * u / (half_width * half_width));
            const double window = std::cyl_bessel_i(0, beta * height) / std::cyl_bessel_i(0, beta);
            table[p][m] = static_cast<float>(std::sin(pi * u) / (pi * u) * window);
        }
    }
    return table;
}

const Interpolator& interpolator()
{
    static const Interpolator table = make_interpolator();
    return table;
}

Complex gaussian(std::uint64_t seed, std::uint64_t index)
{
    const auto uniform = [&](std::uint64_t counter) {
        return static_cast<double>((mix(seed, counter) >> 11) + 1) * 0x1p-53;
    };
    return Complex(std::sqrt(-std::log(uniform(2 * index))) * turn(uniform(2 * index + 1)));
}

/// The longest part of a tile over which a change of so many samples per sample is straight.
int straight_run(double speed, int shortest)
{
    int run = tile_size;
    while (run > shortest && speed * run > largest_faded_step)
        run /= 2;
    return run;
}

/// With a new design every few vectors, a filter for each path costs less. So it does for a flight,
/// whose delay hardly moves while its gain turns.
bool fades_fast(const MovingPath& path)
{
    return path.flight || path.gain_speed() * samples_per_cycle * 2 * lanes > largest_faded_step;
}

bool may_share(const MovingPath& path)
{
    // A shared filter has taps for all the way between its paths.
    const bool roams = path.longest_delay() - path.shortest_delay() > 4 * width;
    return path.drift == 0 && path.coherence == 0 && !roams && !fades_fast(path);
}

double drift_period(const ChannelPath& path)
{
    const double travel = path.drift < 0 ? std::min(path.delay, longest_travel) : longest_travel;
    const double period = path.drift == 0 ? HUGE_VAL : travel / std::abs(path.drift);
    return std::max(path.repeat > 0 ? std::min(period, path.repeat) : period, 1.0);
}

} // namespace

std::complex<double> turn(double cycles)
{
    return std::polar(1.0, 2 * pi * (cycles - std::round(cycles)));
}

double drifted(const ChannelPath& path, double time)
{
    const double period = drift_period(path);
    return path.drift * (time > period ? std::fmod(time, period) : time);
}

std::vector<PathFilter> PathFilter::group(const ChannelConfig& config, std::size_t antenna)
{
    const std::size_t count = config.paths.size() / config.antennas.size();
    std::vector<MovingPath> paths;
    paths.reserve(count);
    for (std::size_t index = 0; index < count; ++index)
        paths.emplace_back(config.paths[antenna * count + index], index);
    std::stable_sort(paths.begin(), paths.end(), [](const auto& a, const auto& b) {
        return std::tuple(may_share(a), a.doppler, a.shortest_delay()) <
               std::tuple(may_share(b), b.doppler, b.shortest_delay());
    });
    std::vector<PathFilter> filters;
    for (auto first = paths.begin(); first != paths.end();) {
        const auto last = std::find_if(first + 1, paths.end(), [&](const auto& path) {
            return !may_share(*first) || path.doppler != first->doppler ||
                   path.shortest_delay() >
                       first->shortest_delay() + (path.moves() ? 2 * width : width);
        });
        filters.push_back(PathFilter(config, {first, last}));
        first = last;
    }
    return filters;
}

PathFilter::PathFilter(const ChannelConfig& config, std::vector<MovingPath> paths)
    : d_paths(std::move(paths)), d_states(d_paths.size()),
      d_gain_per_sample(fades_fast(d_paths[0])), d_clock_error(config.clock_ppm * 1e-6),
      d_lead(config.delay),
      d_frequency(d_paths[0].doppler * (1 + d_clock_error) + config.carrier_offset),
      d_slope(d_clock_error - d_paths[0].drift * (1 + d_clock_error)), d_segment(tile_size),
      d_rotor(), d_fluctuating()
{
    // With its gain taken out, a single path has real taps, at half the cost.
    d_gain = turn(-d_paths[0].doppler * (1 + d_clock_error) * d_lead);
    if (d_paths.size() == 1)
        d_gain *= std::exchange(d_paths[0].gain, 1.0);

    double own_speed = 0;
    for (const auto& path : d_paths) {
        const double turning = d_gain_per_sample ? 0 : path.gain_speed() * samples_per_cycle;
        own_speed = std::max(own_speed, path.delay_speed() + turning);
        d_moves = d_moves || path.moves();
    }
    const double speed = std::abs(d_slope) + own_speed;
    d_segment = speed * tile_size <= largest_held_step ? 0 : straight_run(speed, lanes);
    for (int i = 0; i < tile_size; ++i) {
        const Complex value(turn(d_frequency * i));
        d_rotor.re[i] = value.real();
        d_rotor.im[i] = value.imag();
    }
    for (auto& taps : d_taps)
        taps.reserve(width + 2 + static_cast<int>(longest_delay() - d_paths[0].shortest_delay()));
    interpolator();
}

void PathFilter::restart(std::uint64_t seed)
{
    for (auto& path : d_paths)
        path.restart(seed);
    d_designed_offset = NAN;
}

double PathFilter::longest_delay() const
{
    double longest = 0;
    for (const auto& path : d_paths)
        longest = std::max(longest, path.longest_delay());
    return longest + (d_paths[0].drift > 0 ? d_paths[0].drift * drift_period(d_paths[0]) : 0);
}

void PathFilter::add(const History& input, std::int64_t start, std::uint64_t seed, Tile& sum)
{
    // Output sample n reads the input at n + offset - path delay. Leaving n out of the offset
    // keeps its fraction exact in long streams.
    const double elapsed = static_cast<double>(start) - d_lead;
    const double time = elapsed * (1 + d_clock_error);
    const double offset = d_clock_error * elapsed - d_lead - drifted(d_paths[0], time);
    if (static_cast<double>(start) + offset - d_paths[0].shortest_delay() <
        -(tile_size + half_width + 2))
        return;
    const auto design_at = [&](int i) {
        design(offset + d_slope * i, time + (1 + d_clock_error) * i);
    };

    FilterJob job{};
    job.rotor = &rotor(start, time, seed);
    job.scale = Complex(d_gain * turn(d_frequency * static_cast<double>(start)));
    if (d_segment == 0) {
        design_at(tile_size / 2);
        job.ramp = 1;
        job.end = tile_size;
        apply(input, start, job, sum);
        return;
    }
    for (job.begin = 0; job.begin < tile_size; job.begin = job.end) {
        job.end = job.begin + d_segment;
        design_at(job.begin);
        job.ramp = 1;
        job.ramp_step = -1.0F / d_segment;
        apply(input, start, job, sum);
        design_at(job.end);
        job.ramp = 0;
        job.ramp_step = 1.0F / d_segment;
        apply(input, start, job, sum);
    }
}

void PathFilter::design(double offset, double time)
{
    if (offset == d_designed_offset && (time == d_designed_time || !d_moves))
        return;
    d_designed_offset = offset;
    d_designed_time = time;
    double shortest = HUGE_VAL, longest = 0;
    for (std::size_t i = 0; i < d_paths.size(); ++i) {
        d_states[i] = d_paths[i].at(time);
        shortest = std::min(shortest, d_states[i].delay);
        longest = std::max(longest, d_states[i].delay);
    }
    if (d_gain_per_sample)
        d_states[0].gain = 1;
    const double earliest = std::floor(offset - longest);
    d_first_tap = static_cast<std::int64_t>(earliest) + 1 - half_width;
    for (auto& taps : d_taps)
        taps.assign(width + 2 + static_cast<int>(longest - shortest), 0.0F);
    const auto& table = interpolator();
    for (const auto& path : d_states) {
        const double position = (offset - path.delay - earliest) * phases;
        const auto step = static_cast<int>(position);
        const auto fraction = static_cast<float>(position - step);
        const float* below = table[step % phases].data();
        const float* above = table[step % phases + 1].data();
        float* re = &d_taps[0][step / phases];
        float* im = &d_taps[1][step / phases];
        const Complex gain(path.gain);
        for (int m = 0; m < width; ++m) {
            const float tap = below[m] + fraction * (above[m] - below[m]);
            re[m] += gain.real() * tap;
            im[m] += gain.imag() * tap;
        }
    }
}

void PathFilter::apply(const History& input, std::int64_t start, FilterJob job, Tile& sum) const
{
    const auto is_used = [](float tap) { return tap != 0; };
    for (const auto& taps : d_taps) {
        // A whole delay leaves one tap, and a single path no imaginary ones.
        const auto first = std::find_if(taps.begin(), taps.end(), is_used);
        if (first != taps.end()) {
            const auto last = std::find_if(taps.rbegin(), taps.rend(), is_used).base();
            const auto index = start + d_first_tap + (first - taps.begin()) - input.first;
            job.re = input.re.data() + index;
            job.im = input.im.data() + index;
            job.taps = {&*first, static_cast<std::size_t>(last - first)};
            simd().add_filtered(job, sum);
        }
        job.scale *= Complex(0, 1);
    }
}

const Tile& PathFilter::rotor(std::int64_t start, double time, std::uint64_t seed)
{
    const std::int64_t coherence = d_paths[0].coherence;
    if (coherence == 0 && !d_gain_per_sample)
        return d_rotor;
    d_fluctuating = d_rotor;
    const auto multiply = [&](std::int64_t i, Complex gain) {
        const float re = d_fluctuating.re[i], im = d_fluctuating.im[i];
        d_fluctuating.re[i] = gain.real() * re - gain.imag() * im;
        d_fluctuating.im[i] = gain.real() * im + gain.imag() * re;
    };
    for (std::int64_t i = 0; coherence > 0 && i < tile_size;) {
        const std::int64_t draw = (start + i) / coherence;
        const Complex gain = gaussian(seed, draw);
        const auto end = std::min<std::int64_t>(tile_size, (draw + 1) * coherence - start);
        for (; i < end; ++i)
            multiply(i, gain);
    }
    if (!d_gain_per_sample)
        return d_fluctuating;
    const int run = straight_run(d_paths[0].gain_speed() * samples_per_cycle, 1);
    Complex to(d_paths[0].at(time).gain);
    for (int first = 0; first < tile_size; first += run) {
        const double end = time + (1 + d_clock_error) * (first + run);
        const Complex from = std::exchange(to, Complex(d_paths[0].at(end).gain));
        const Complex step = (to - from) / static_cast<float>(run);
        for (int i = 0; i < run; ++i)
            multiply(first + i, from + step * static_cast<float>(i));
    }
    return d_fluctuating;
}

} // namespace gr::isac::channel
