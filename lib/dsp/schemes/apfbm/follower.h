// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/schemes/apfbm/march.h"

#include <gnuradio/isac/ofdm/channel_estimator.h>

namespace gr::isac::apfbm
{

/// A channel that moves during the frame, from the receiver's own decisions.
///
/// Over a window of rows, each subcarrier's gain is a sum of a few Shapes in time. The weight of
/// each shape is smoothed along the band, which makes a Wiener filter in two dimensions.
class ChannelFollower
{
public:
    ChannelFollower(const ApfbmFormat& format, int rows);

    /// Takes the group phases out of the rows. Returns the variance of what the channel does not
    /// explain, inter-carrier interference included. A `guide` is the channel `lead` rows earlier.
    float process(const Rows& rows, double pace, const Complex* guide, double lead);

    /// Two gains per pair.
    const Complex* channel(int row) const { return &d_channel[row * d_width]; }

private:
    /// From the part of each pair that is orthogonal to its label, which no channel changes.
    float measure_noise(const Rows& rows) const;
    void fit(const Rows& window, const Shapes& shapes, float noise_var, Complex* channel);
    float residual(const Rows& rows) const;

    ApfbmFormat d_format;
    int d_rows;
    int d_window;
    int d_width;
    ShapeLibrary d_shapes;
    PhaseMarch d_march;
    ChannelSmoother d_smoother;
    std::vector<Complex> d_weights;
    std::vector<Complex> d_raw;
    std::vector<Complex> d_smooth;
    std::vector<Complex> d_channel;
};

} // namespace gr::isac::apfbm
