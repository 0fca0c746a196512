// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/apfbm/receiver.h>

namespace gr::isac::apfbm
{

/// Algorithms 2 to 4 of Yang et al. The paper leaves the windows' widths open.
class PublishedReceiver
{
public:
    PublishedReceiver(const ApfbmFormat& format, int rows);

    /// `values` are the rows' pairs without their pre-phases, at unit mean power. Channels here
    /// and in `estimate` refer to Jones vectors of length 1.
    void process(const Complex* values, ApfbmEstimate& estimate);
    const std::vector<Complex>& block_gains() const { return d_block_gains; }

private:
    float fuse(const Complex* row, int group);
    void recover_phases(const Complex* row, std::uint8_t* group_phases);
    void estimate_amplitude_mismatch();
    void estimate_phase_mismatch();
    void reconstruct_channel(const Complex* block_gains);
    /// Filters d_raw into d_smooth, in each of the `bands` by itself.
    void smooth(const std::vector<float>& window, const std::vector<ApfbmFormat::Run>& bands);

    ApfbmFormat d_format;
    int d_rows;
    /// The mismatch is much the same on both sides of a hole wider than DC, and the channel is not.
    std::vector<ApfbmFormat::Run> d_whole;
    std::vector<ApfbmFormat::Run> d_between_holes;
    std::vector<float> d_box;
    std::vector<float> d_mismatch_bell;
    std::vector<float> d_channel_bell;
    std::vector<Complex> d_azimuths;
    std::vector<std::uint8_t> d_origins;
    std::vector<float> d_angles;
    std::vector<Complex> d_pairs;
    std::vector<Complex> d_raw;
    std::vector<Complex> d_smooth;
    std::vector<Complex> d_mismatch;
    std::vector<Complex> d_gains;
    std::vector<Complex> d_weights;
    std::vector<Complex> d_block_gains;
};

} // namespace gr::isac::apfbm
