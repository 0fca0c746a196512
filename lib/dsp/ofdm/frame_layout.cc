// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/ofdm/frame_layout.h>

namespace gr::isac
{

FrameLayout::FrameLayout(const OfdmGrid& grid, int payload_symbols, int pilot_spacing,
                         int pilot_shift)
    : d_grid(grid), d_payload_symbols(check_range("payload_symbols", payload_symbols, 1,
                                                  1'000'000 / grid.fft_size())),
      d_pilot_spacing(check_range("pilot_spacing", pilot_spacing, 2, 16384)),
      d_pilot_shift(check_range("pilot_shift", pilot_shift, 0, 16384))
{
}

} // namespace gr::isac
