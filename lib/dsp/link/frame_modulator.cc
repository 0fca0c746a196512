// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/link/frame_modulator.h>
#include <gnuradio/isac/ofdm/preamble.h>

#include <algorithm>

namespace gr::isac
{

FrameModulator::FrameModulator(const FrameLayout& layout, double rms)
    : d_layout(layout), d_header_codec(layout), d_modulator(layout.grid(), rms),
      d_preamble(layout.preamble_symbols() * layout.grid().symbol_length()),
      d_header_rows(layout.header_symbols() * layout.grid().subcarriers())
{
    d_modulator.process(preamble_rows(layout), d_preamble);
}

void FrameModulator::process(const Header& header, Span<const Complex> payload,
                             Span<Complex> samples)
{
    check_size("samples", samples.size(), d_layout.samples());
    const std::size_t payload_start = d_layout.payload_start() * d_layout.grid().symbol_length();
    std::copy(d_preamble.begin(), d_preamble.end(), samples.begin());
    d_header_codec.encode(header, d_header_rows);
    d_modulator.process(d_header_rows,
                        samples.subspan(d_preamble.size(), payload_start - d_preamble.size()));
    d_modulator.process(payload, samples.subspan(payload_start));
}

} // namespace gr::isac
