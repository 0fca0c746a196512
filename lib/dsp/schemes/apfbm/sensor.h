// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/schemes/apfbm/chain.h"
#include "dsp/schemes/apfbm/follower.h"
#include "dsp/schemes/apfbm/pace.h"

#include <gnuradio/isac/ofdm/channel_estimator.h>

#include <optional>

namespace gr::isac::apfbm
{

/// Group phases and the channel, from all rows of a frame and their labels.
///
/// A group's phases are first found *relative* to the first row, which needs no smoothness across
/// groups. The rows then add up, and one search along the band at their joint SNR does the rest.
/// If the channel moves, the rows do not add up, and a ChannelFollower takes over.
class FrameSensor
{
public:
    FrameSensor(const ApfbmFormat& format, int rows);

    /// `values` are the rows' pairs without pre-phases and slope, at unit mean power. A `guide` is
    /// their channel `lead` symbols earlier, and takes the place of the search along the band.
    void process(const Complex* values, const std::uint8_t* labels, std::uint8_t* group_phases,
                 const Complex* guide = nullptr, double lead = 0);

    /// The values without their group phases and without the common turn since the first row.
    const std::vector<Complex>& aligned() const { return d_aligned; }
    /// Two gains per pair, for Jones vectors of length 1.
    const Complex* channel(int row) const
    {
        return d_moves ? d_follower->channel(row) : d_channel.data();
    }
    /// Whether the rows have different channels.
    bool moves() const { return d_moves; }
    float noise_var() const { return d_noise_var; }
    /// The turn from one row to the next that a clock error causes, per subcarrier of frequency.
    double drift() const { return d_rate.slope; }

private:
    /// The turn phase + slope * frequency.
    struct Line {
        double phase = 0;
        double slope = 0;
    };

    void estimate_rate(const Complex* values, const std::uint8_t* labels, int rows);
    void combine_rows(const Complex* values, const std::uint8_t* labels);
    Line align_row(const Complex* row, const std::uint8_t* labels, bool first);
    void remove_rate(const Complex* values);
    void follow(const Rows& rows, double pace, const Complex* guide, double lead);
    void search_band();
    void follow_guide(const Complex* guide, double lead);
    void fit_channel();

    ApfbmFormat d_format;
    int d_rows;
    PhaseChain d_chain;
    ChannelSmoother d_smoother;
    PaceMeter d_pace_meter;
    /// Made for the first channel that moves.
    std::optional<ChannelFollower> d_follower;
    std::vector<Complex> d_raw;    ///< a row of the channel before smoothing
    std::vector<Complex> d_smooth; ///< and after it
    std::vector<float> d_centres;  ///< the groups' mean frequencies
    /// The usual distance between the centres of groups that are 1, 2, 4 ... apart.
    std::vector<float> d_distances;

    bool d_moves = false;
    Line d_rate;
    float d_noise_var = 1;
    std::vector<Complex> d_aligned;
    std::vector<Complex> d_ramp;
    std::vector<Complex> d_sums;    ///< of conj(x) y, for each subcarrier
    std::vector<float> d_energy;    ///< of x, likewise
    std::vector<Complex> d_gains;   ///< for each pair
    std::vector<float> d_gain_vars; ///< for each group
    std::vector<Complex> d_group_sums;
    std::vector<Complex> d_group_turns;
    std::vector<std::uint8_t> d_band_phases;
    std::vector<Complex> d_channel;
};

/// ramp = exp(j (phase + slope * frequency)) on the subcarriers of all pairs.
void frequency_ramp(const ApfbmFormat& format, double phase, double slope, Complex* ramp);

/// `value` with its angle multiplied by `phases`, which removes any group phase.
inline Complex strip_phase(Complex value, int phases)
{
    const float size = std::sqrt(std::norm(value)) + 1e-20F;
    value /= size;
    for (int power = 1; power < phases; power *= 2)
        value *= value;
    return value * size;
}

} // namespace gr::isac::apfbm
