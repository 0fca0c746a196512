// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/link/header.h>
#include <gnuradio/isac/ofdm/modulator.h>

namespace gr::isac
{

/// A header and a payload's rows to the samples of a whole frame.
class FrameModulator
{
public:
    FrameModulator(const FrameLayout& layout, double rms);
    void process(const Header& header, Span<const Complex> payload, Span<Complex> samples);

private:
    FrameLayout d_layout;
    HeaderCodec d_header_codec;
    OfdmModulator d_modulator;
    std::vector<Complex> d_preamble;
    std::vector<Complex> d_header_rows;
};

} // namespace gr::isac
