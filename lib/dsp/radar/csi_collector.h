// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/radar/averager.h"

#include <gnuradio/isac/radar/report.h>

namespace gr::isac::radar
{

/// Averages and thins the radar's symbols into rows of CSI.
class CsiCollector
{
public:
    explicit CsiCollector(const Plan& plan);

    /// Takes the stream's symbol `index`.
    void add(std::int64_t index, double time_s, const Row& symbol);
    /// Finishes the row under way, unless the symbol `next` belongs to it.
    void advance(std::int64_t next);
    void finish_row();
    /// Hands over the finished rows.
    RadarCsi take();
    std::size_t waiting() const { return d_finished.values.size(); }
    const std::vector<double>& frequencies_hz() const { return d_frequencies_hz; }
    void clear();

private:
    int d_antennas;
    int d_symbols;
    Averager d_averager;
    Floats d_channel;
    std::vector<int> d_elements;
    std::vector<double> d_frequencies_hz;
    /// The scale, and what is left to take out of the radio's own delay.
    std::vector<Complex> d_factors;
    std::int64_t d_row = 0;
    double d_sum_of_times = 0;
    RadarCsi d_finished;
};

} // namespace gr::isac::radar
