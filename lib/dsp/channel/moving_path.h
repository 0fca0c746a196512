// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "vector_ops.h"

#include <gnuradio/isac/channel/path.h>

#include <optional>

namespace gr::isac::channel
{

/// Rayleigh fading of unit power, as the sum of rays that arrive evenly from all sides with random
/// phases (Clarke, "A Statistical Theory of Mobile-Radio Reception"). Even angles give each draw
/// the autocorrelation J0 over 18 cycles of the largest shift.
class Fading
{
public:
    /// Paths with one seed and different indices share no frequency, and so stay uncorrelated.
    Fading(std::uint64_t seed, std::size_t index);

    /// The gain after so many cycles of the largest Doppler shift. Rising times are the cheapest.
    Complex operator()(double cycles);

private:
    Rays d_rays{};
    std::optional<std::int64_t> d_knot;
    std::array<Complex, 4> d_knots; ///< the sums at d_knot - 1 to d_knot + 2
};

/// A path with its fading, trace or flight. Its Doppler shift and drift are left to the PathFilter.
class MovingPath : public ChannelPath
{
public:
    MovingPath(const ChannelPath& path, std::size_t index);

    /// Draws the fading of a new stream.
    void restart(std::uint64_t seed);
    PathState at(double time);

    bool moves() const { return fading > 0 || trace || flight; }
    std::size_t index() const { return d_index; }
    double shortest_delay() const { return delay + d_shortest; }
    double longest_delay() const { return delay + d_longest; }
    /// The fastest change of the gain, in cycles per sample, and of the delay, in samples.
    /// Fading bends like a shift of (3 / 8)^(1 / 4) of its largest, in the mean square.
    double gain_speed() const { return 0.783 * fading + d_gain_speed; }
    double delay_speed() const { return d_delay_speed; }

private:
    std::size_t d_index;
    std::optional<Fading> d_fading;
    double d_shortest = 0, d_longest = 0, d_gain_speed = 0, d_delay_speed = 0; ///< of its motion
};

} // namespace gr::isac::channel
