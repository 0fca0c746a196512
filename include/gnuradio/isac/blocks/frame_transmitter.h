// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/link/transmitter.h>

#include <gnuradio/block.h>

namespace gr::isac
{

/// Bytes on an optional input, and PDUs on the port `pdus`, to frames.
///
/// A `live` transmitter never waits and never ends: it sends what it has, or idle frames. The port
/// `control` takes a pair or a dictionary of the scheme's live settings.
class frame_transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_transmitter>;
    static sptr make(const Scheme& scheme, const Transmitter::Config& config, bool live);

    virtual void set_control(const std::string& name, double value) = 0;
    /// The bytes that the next frame carries.
    virtual std::size_t capacity() = 0;
    /// Why the block stopped by itself; empty if it has not.
    virtual std::string error() = 0;
};

} // namespace gr::isac
