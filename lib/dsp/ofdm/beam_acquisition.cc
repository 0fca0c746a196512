// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/beam_acquisition.h"

#include <Eigen/Eigenvalues>

#include <utility>

namespace gr::isac
{
namespace
{

/// In the preamble's periods. The beams then find a new jammer within about half a frame.
constexpr int stretch_periods = 20;
/// What the detector needs of the past: its window, and the delay of a confirmation.
constexpr double past_periods = 2.25;
/// Beams grow by whole steps of any SIMD target, so that chunks do not change their rounding.
constexpr int grain = 64;

std::int64_t whole_grains(std::int64_t count)
{
    return (count + grain - 1) / grain * grain;
}

AntennaRows rows_from(Streams samples, std::int64_t place)
{
    AntennaRows rows{};
    for (std::size_t m = 0; m < samples.size(); ++m)
        rows[m] = samples[m].data() + place;
    return rows;
}

} // namespace

BeamAcquisition::BeamAcquisition(const FrameLayout& layout, int antennas, bool mirrors)
    : d_detector(layout, mirrors), d_frame_samples(layout.samples()),
      d_stretch(
          antennas > 1 ? antennas : 0,
          std::vector<Complex>(whole_grains((stretch_periods + 2L) * d_detector.period()) + grain)),
      d_beams(antennas)
{
}

void BeamAcquisition::reset()
{
    d_detector.reset(0);
    d_beams.resize(d_stretch.size());
    d_weights.setIdentity(d_beams.size(), d_beams.size());
    d_first = d_formed = d_frame_end = -history();
    // The beams are first steered before a preamble at the stream's start can show.
    d_end = d_first + whole_grains(history() + d_detector.period());
    d_is_prolonged = false;
}

void BeamAcquisition::steer(Streams samples, std::int64_t first)
{
    // A jammer's residue in the other beams is then under 2% of their noise.
    const int count = std::min(d_detector.period(), 512);
    const AntennaMatrix covariance = spatial_covariance(
        rows_from(samples, position() - count - first), static_cast<int>(samples.size()), count);
    const Eigen::SelfAdjointEigenSolver<AntennaMatrix> beams(covariance);
    if (beams.info() == Eigen::Success)
        d_weights = beams.eigenvectors().adjoint();
}

void BeamAcquisition::begin_stretch(Streams samples, std::int64_t first)
{
    const std::int64_t period = d_detector.period();
    const bool is_in_frame = d_end < d_frame_end;
    d_first = d_formed = position() - static_cast<std::int64_t>(past_periods * d_detector.period());
    const std::int64_t most = stretch_periods * period;
    d_end = d_first + whole_grains(is_in_frame ? std::min(d_frame_end - d_first, most) : most);
    d_beams.resize(is_in_frame ? 1 : samples.size());
    if (!is_in_frame)
        steer(samples, first);
    form(samples, first);
    d_detector.recount(d_beams, d_first);
    d_is_prolonged = false;
}

void BeamAcquisition::form(Streams samples, std::int64_t first)
{
    const auto held = first + static_cast<std::int64_t>(samples[0].size()) - d_formed;
    const auto count = std::min(held / grain * grain, d_end - d_formed);
    for (int beam = 0; beam < static_cast<int>(d_beams.size()); ++beam) {
        apply_row(d_weights, beam, static_cast<int>(samples.size()),
                  rows_from(samples, d_formed - first),
                  d_stretch[beam].data() + (d_formed - d_first), count);
        d_beams[beam] = {d_stretch[beam].data(),
                         static_cast<std::size_t>(d_formed + count - d_first)};
    }
    d_formed += count;
}

std::optional<Acquisition::Detection> BeamAcquisition::search(Streams samples, std::int64_t first)
{
    if (d_stretch.empty())
        return d_detector.search(samples, first);
    for (;;) {
        form(samples, first);
        if (const auto found = d_detector.search(d_beams, d_first)) {
            d_weights.row(0) = d_weights.row(found->branch).eval();
            d_frame_end = found->start + d_frame_samples + d_detector.period() / 2;
            d_end = position();
            begin_stretch(samples, first);
            return found;
        }
        if (d_formed < d_end)
            return std::nullopt;
        // New beams would lose a peak that the detector is following.
        if (d_detector.follows_peak() && !std::exchange(d_is_prolonged, true))
            d_end += whole_grains(2L * d_detector.period());
        else
            begin_stretch(samples, first);
    }
}

} // namespace gr::isac
