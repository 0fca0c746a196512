// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/stages.h>

namespace gr::isac
{

/// The default combiner (Brennan, "Linear Diversity Combining Techniques"). It weighs each antenna
/// by conj(channel) / noise_var, so that their SNRs add. The result has a real channel and a noise
/// variance of 1, so it depends on no antenna in particular. One antenna is left as it is.
class MaximumRatioCombiner : public Combiner
{
public:
    Cells combine(const Cells& cells, const Room& room) override;
};

} // namespace gr::isac
