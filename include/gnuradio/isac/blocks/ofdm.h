// SPDX-License-Identifier: GPL-3.0-or-later
// The OFDM steps of the link as single blocks, for chains of one's own.
#pragma once

#include <gnuradio/isac/ofdm/frame_layout.h>

#include <gnuradio/block.h>

namespace gr::isac
{

/// Data symbols to frames, with preamble, header and pilots. Random QPSK fills the last frame.
class ofdm_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;
    static sptr make(const FrameLayout& layout, double rms);
};

/// Samples to the rows of each frame that is found. A frame's first row has the tags `frame_start`
/// (its first sample's number) and `cfo_hz`.
class burst_synchroniser : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_synchroniser>;
    static sptr make(const FrameLayout& layout, double sample_rate);
};

/// The rows of whole frames to equalised data symbols and, on an optional second output, their
/// noise variances. Each frame's channel estimate goes to the port `channel`.
class ofdm_equaliser : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_equaliser>;
    static sptr make(const FrameLayout& layout);
};

} // namespace gr::isac
