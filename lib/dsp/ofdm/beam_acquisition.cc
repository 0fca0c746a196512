// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/beam_acquisition.h"

#include <Eigen/Eigenvalues>

namespace gr::isac
{
namespace
{

/// A stretch's length over that of the history, which is formed twice. The beams then find a new
/// jammer within about half a frame.
constexpr int histories_in_stretch = 6;

AntennaRows rows_from(Streams samples, std::int64_t place)
{
    AntennaRows rows{};
    for (std::size_t m = 0; m < samples.size(); ++m)
        rows[m] = samples[m].data() + place;
    return rows;
}

} // namespace

BeamAcquisition::BeamAcquisition(const FrameLayout& layout, int antennas, bool mirrors)
    : d_detector(layout, mirrors, antennas),
      d_stretch(antennas > 1 ? antennas : 0,
                std::vector<Complex>(histories_in_stretch * d_detector.history())),
      d_beams(antennas)
{
}

void BeamAcquisition::reset()
{
    d_detector.reset(0);
    d_weights.setIdentity(d_beams.size(), d_beams.size());
    d_first = d_formed = -history();
    // The beams are first steered before a preamble at the stream's start can show.
    d_end = d_detector.period();
}

void BeamAcquisition::steer(Streams samples, std::int64_t first)
{
    const int count = d_detector.period();
    const AntennaMatrix covariance = spatial_covariance(
        rows_from(samples, position() - count - first), static_cast<int>(samples.size()), count);
    const Eigen::SelfAdjointEigenSolver<AntennaMatrix> beams(covariance);
    if (beams.info() == Eigen::Success)
        d_weights = beams.eigenvectors().adjoint();
}

void BeamAcquisition::form(Streams samples, std::int64_t first)
{
    const auto antennas = static_cast<int>(samples.size());
    const auto end = std::min(first + static_cast<std::int64_t>(samples[0].size()), d_end);
    for (int beam = 0; beam < antennas; ++beam) {
        apply_row(d_weights, beam, antennas, rows_from(samples, d_formed - first),
                  d_stretch[beam].data() + (d_formed - d_first), end - d_formed);
        d_beams[beam] = {d_stretch[beam].data(), static_cast<std::size_t>(end - d_first)};
    }
    d_formed = end;
}

std::optional<Acquisition::Detection> BeamAcquisition::search(Streams samples, std::int64_t first)
{
    if (d_stretch.empty())
        return d_detector.search(samples, first);
    form(samples, first);
    for (;;) {
        const auto found = d_detector.search(d_beams, d_first);
        if (found || d_formed < d_end)
            return found;
        // New beams would move the peak that the detector is following.
        if (!d_detector.follows_peak())
            steer(samples, first);
        d_first = d_formed = position() - history();
        d_end = d_first + static_cast<std::int64_t>(d_stretch[0].size());
        form(samples, first);
        d_detector.recount(d_beams, d_first);
    }
}

} // namespace gr::isac
