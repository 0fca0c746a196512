// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "moving_path.h"

#include <gnuradio/isac/channel/channel.h>

#include <cmath>

namespace gr::isac::channel
{

/// The interpolator reads this many samples to either side.
inline constexpr int half_width = 24;

/// Recent input: element i is the stream's sample first + i.
struct History {
    std::vector<float> re;
    std::vector<float> im;
    std::int64_t first = 0;
    std::int64_t end = 0;
};

/// Paths that lie close together and move alike, as one filter that also resamples to the
/// receiver's clock and applies the carrier offset. Each sample is thus interpolated only once.
/// The table of taps follows Smith and Gossett, "A Flexible Sampling-Rate Conversion Method".
class PathFilter
{
public:
    /// The filters that together make up the paths of one antenna.
    static std::vector<PathFilter> group(const ChannelConfig& config, std::size_t antenna);

    /// Draws the fading of a new stream.
    void restart(std::uint64_t seed);
    /// The largest delay that any of its paths can reach.
    double longest_delay() const;
    /// Where its first path is among those of its antenna. A Swerling path is alone in its filter.
    std::size_t first_path() const { return d_paths[0].index(); }
    /// Adds its share of the tile that begins at output sample `start`.
    void add(const History& input, std::int64_t start, std::uint64_t seed, Tile& sum);

private:
    PathFilter(const ChannelConfig& config, std::vector<MovingPath> paths);
    void design(double offset, double time);
    void apply(const History& input, std::int64_t start, FilterJob job, Tile& sum) const;
    const Tile& rotor(std::int64_t start, double time, std::uint64_t seed);

    std::vector<MovingPath> d_paths; ///< by rising delay, with gains relative to d_gain
    std::vector<PathState> d_states; ///< of those, at the last design
    bool d_moves = false;            ///< whether they fade or follow a trace
    bool d_gain_per_sample;          ///< for a single path that fades too fast for the taps
    std::complex<double> d_gain;
    double d_clock_error;
    double d_lead;
    double d_frequency; ///< Doppler and carrier offset, in cycles per output sample
    double d_slope;     ///< the change of the read offset per output sample
    int d_segment;      ///< samples between two designs of the taps; 0 holds one for a whole tile
    Tile d_rotor;
    Tile d_fluctuating;

    double d_designed_offset = NAN;
    double d_designed_time = NAN;
    std::int64_t d_first_tap = 0;
    std::array<std::vector<float>, 2> d_taps; ///< real and imaginary parts
};

/// e^(j 2 pi cycles)
std::complex<double> turn(double cycles);
/// How far a path's delay has drifted at a time.
double drifted(const ChannelPath& path, double time);

} // namespace gr::isac::channel
