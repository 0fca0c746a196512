// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/random_bits.h>
#include <gnuradio/isac/ofdm/peak_reducer.h>
#include <gnuradio/isac/ofdm/preamble.h>

#include <algorithm>

namespace gr::isac
{

std::vector<Complex> preamble_rows(const FrameLayout& layout)
{
    // A chirp would have a low PAPR too, but it cannot tell a delay from a carrier offset.
    // These steps are gentle enough that rounding errors do not grow past about 1e-4, so every
    // machine arrives at the same preamble.
    PeakReducer reducer(layout.grid(), {4, 40, 1.2F, 2.0F, static_cast<float>(pi)});
    const int width = layout.grid().subcarriers();
    const int half = layout.preamble_symbols() / 2 * width;
    std::vector<Complex> rows(2 * half);
    RandomBits random(1);
    std::generate_n(rows.begin(), half, [&] { return random.qpsk(); });
    for (int start = 0; start < half; start += width)
        reducer.process(&rows[start]);
    std::copy_n(rows.begin(), half, rows.begin() + half);
    return rows;
}

} // namespace gr::isac
