// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/frame_layout.h>

#include <vector>

namespace gr::isac
{

/// The preamble's rows: pseudo-random phases of unit modulus with a low PAPR, sent twice.
std::vector<Complex> preamble_rows(const FrameLayout& layout);

} // namespace gr::isac
