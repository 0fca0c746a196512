// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/channel/channel.h>

namespace gr::isac
{

/// A Channel on a stream of samples, with an output for each antenna. It delivers the held-back
/// samples when its input ends, and moves tags to where their samples arrive over a path of no
/// delay.
class channel_simulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_simulator>;
    static sptr make(const ChannelConfig& config);

    virtual void set_noise_var(double noise_var) = 0;
};

} // namespace gr::isac
