// SPDX-License-Identifier: GPL-3.0-or-later
// APFBM as single blocks, for chains with a code of one's own.
#pragma once

#include <gnuradio/isac/apfbm/modulator.h>
#include <gnuradio/isac/apfbm/receiver.h>
#include <gnuradio/isac/ofdm/frame_layout.h>

#include <gnuradio/block.h>

namespace gr::isac
{

/// Bits, one per byte, to frames with preamble, header and an APFBM payload. Random bits fill the
/// last frame.
class apfbm_gpo_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<apfbm_gpo_modulator>;
    static sptr make(const FrameLayout& layout, const GpoModulator& modulator, double rms,
                     int threads);
};

/// The rows of whole frames to the payload's LLRs and, on an optional second output, each frame's
/// CSI, one gain per subcarrier. The ports `channel` and `symbols` get its CSI and Jones vectors.
class apfbm_viterbi_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<apfbm_viterbi_receiver>;
    static sptr make(const FrameLayout& layout, const ApfbmFormat& format,
                     ApfbmReceiver::Method method, int threads);
};

} // namespace gr::isac
