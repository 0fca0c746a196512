// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/csi_collector.h"

#include <gnuradio/isac/core/checks.h>

#include <utility>

namespace gr::isac::radar
{

CsiCollector::CsiCollector(const Plan& plan)
    : d_antennas(plan.antennas),
      d_symbols(check_range("csi.symbols", plan.config.csi_symbols, 1, 1 << 20)), d_averager(plan),
      d_channel(2 * plan.pitch)
{
    const int step = check_range("csi.subcarrier_step", plan.config.csi_subcarrier_step, 1, 16384);
    for (int index = 0; index < plan.grid.subcarriers(); index += step) {
        const int frequency = plan.grid.frequency(index);
        const double cycles = static_cast<double>(frequency) / plan.grid.fft_size();
        d_elements.push_back(frequency - plan.band.lowest);
        d_frequencies_hz.push_back(cycles * plan.config.sample_rate);
        d_factors.emplace_back(
            std::polar(plan.config.csi_scale, 2 * pi * cycles * plan.delay_fraction));
    }
}

void CsiCollector::add(std::int64_t index, double time_s, const Row& symbol)
{
    advance(index);
    d_row = index / d_symbols;
    d_averager.add(symbol);
    d_sum_of_times += time_s;
}

void CsiCollector::advance(std::int64_t next)
{
    if (d_averager.count() && next / d_symbols != d_row)
        finish_row();
}

void CsiCollector::finish_row()
{
    if (!d_averager.count())
        return;
    // The alignment of a bistatic radar has made the direct path 1. It gets its size back.
    const float size = std::exp(d_averager.level().nepers);
    const std::size_t pitch = d_channel.size() / 2, width = d_elements.size();
    d_finished.values.resize(waiting() + d_antennas * width);
    Complex* out = &d_finished.values[waiting() - d_antennas * width];
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        d_averager.channel(antenna, d_channel.data());
        for (std::size_t i = 0; i < width; ++i)
            *out++ = Complex(d_channel[d_elements[i]], d_channel[pitch + d_elements[i]]) *
                     d_factors[i] * size;
    }
    d_finished.time_s.push_back(std::exchange(d_sum_of_times, 0) / d_averager.count());
    d_averager.clear();
}

RadarCsi CsiCollector::take()
{
    return std::exchange(d_finished, {});
}

void CsiCollector::clear()
{
    d_averager.clear();
    d_sum_of_times = 0;
    d_finished = {};
}

} // namespace gr::isac::radar
