// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/apfbm/kernels.h"

#include <gnuradio/isac/apfbm/modulator.h>
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/core/random_bits.h>

namespace gr::isac
{

GpoModulator::GpoModulator(const ApfbmFormat& format, int sweeps, int oversampling, Cost cost)
    : d_format(format), d_sweeps(check_range("sweeps", sweeps, 0, 1000)), d_cost(cost),
      d_fft(format.grid().fft_size() * check_range("oversampling", oversampling, 1, 8),
            Fft::Direction::inverse),
      d_parts(d_fft.size() % 4 == 0 ? 4 : 1),
      d_blocks((d_fft.size() / d_parts - 1) / SampleBlock::size + 1),
      d_scale(1 / std::sqrt(static_cast<float>(format.grid().subcarriers()))),
      d_phases(format.groups()), d_tones(2 * format.group_size() + d_parts),
      d_powers(d_parts * d_blocks), d_first_carrier(tone(format.frequency(0))),
      d_carrier_step(tone(2 * format.group_size())), d_dc_step(tone(1)), d_carrier(d_blocks),
      d_signal(d_powers.size()), d_share(d_powers.size())
{
    for (int power = 0; power < d_parts; ++power) {
        const auto blocks = tone(power + 1);
        for (int block = 0; block < d_blocks; ++block)
            d_powers[block * d_parts + power] = blocks[block];
    }
}

std::vector<GpoModulator::SampleBlock> GpoModulator::tone(int frequency) const
{
    std::vector<SampleBlock> blocks(d_blocks);
    for (int n = 0; n < d_fft.size() / d_parts; ++n) {
        const Complex value(std::polar(1.0, 2 * pi * frequency * n / d_fft.size()));
        blocks[n / SampleBlock::size].re[n % SampleBlock::size] = value.real();
        blocks[n / SampleBlock::size].im[n % SampleBlock::size] = value.imag();
    }
    return blocks;
}

void GpoModulator::process(Span<const std::uint8_t> labels, Span<Complex> rows,
                           Span<std::uint8_t> group_phases)
{
    const std::size_t pairs = d_format.pairs(), width = d_format.grid().subcarriers();
    const std::size_t count = rows.size() / width;
    check_size("rows", rows.size(), count * width);
    check_size("labels", labels.size(), count * pairs);
    if (!group_phases.empty())
        check_size("group_phases", group_phases.size(), count * d_phases.size());
    for (std::size_t index = 0; index < count; ++index) {
        Complex* row = &rows[index * width];
        draw_phases(&labels[index * pairs]);
        d_format.map(&labels[index * pairs], d_phases.data(), row);
        if (d_sweeps > 0)
            start_signal(row);
        // No step raises the cost, so the last phases are the best, and a sweep that changes
        // nothing is the last to matter.
        for (int done = 0; done < d_sweeps && sweep(row); ++done)
            d_format.map(&labels[index * pairs], d_phases.data(), row);
        if (!group_phases.empty())
            std::copy(d_phases.begin(), d_phases.end(), &group_phases[index * d_phases.size()]);
    }
}

void GpoModulator::draw_phases(const std::uint8_t* labels)
{
    std::uint64_t seed = 0;
    for (int pair = 0; pair < d_format.pairs(); ++pair)
        seed = 31 * seed + labels[pair];
    RandomBits random(seed);
    for (auto& phase : d_phases)
        phase = random.next() & (d_format.phases() - 1);
    d_phases[0] = 0;
}

void GpoModulator::start_signal(const Complex* row)
{
    d_format.grid().to_bins(row, d_scale, d_fft.input(), d_fft.size());
    d_fft.execute();
    const int used = d_fft.size() / d_parts;
    for (int part = 0; part < d_parts; ++part)
        for (int n = 0; n < used; ++n) {
            SampleBlock& block = d_signal[n / SampleBlock::size * d_parts + part];
            block.re[n % SampleBlock::size] = d_fft.output()[part * used + n].real();
            block.im[n % SampleBlock::size] = d_fft.output()[part * used + n].imag();
        }
}

bool GpoModulator::sweep(const Complex* row)
{
    SampleBlock *signal = d_signal.data(), *share = d_share.data(), *carrier = d_carrier.data();
    std::copy(d_first_carrier.begin(), d_first_carrier.end(), carrier);
    const int phases = d_format.phases();
    bool changed = false;
    for (int group = 1; group < d_format.groups(); ++group) {
        const int first = d_format.first_pair(group), end = d_format.first_pair(group + 1);
        const int lowest = d_format.frequency(first);
        apfbm::multiply_blocks(carrier, d_carrier_step.data(), d_blocks);
        if (lowest > 0 && d_format.frequency(first - d_format.group_size()) < 0)
            apfbm::multiply_blocks(carrier, d_dc_step.data(), d_blocks);

        std::fill(d_tones.begin(), d_tones.end(), Complex());
        for (int k = d_format.margin() + 2 * first; k < d_format.margin() + 2 * end; ++k)
            d_tones[d_format.grid().frequency(k) - lowest] = row[k] * d_scale;
        const int depth = (d_format.frequency(end - 1) + 1 - lowest) / d_parts + 1;
        apfbm::synthesise({d_tones.data(), depth, d_parts, lowest, carrier, d_powers.data()},
                          d_blocks, share);

        float costs[8];
        apfbm::phase_costs(signal, share, d_parts * d_blocks, phases, d_cost == Cost::smooth,
                           costs);
        const int step = static_cast<int>(std::min_element(costs, costs + phases) - costs);
        if (step > 0) {
            apfbm::add_scaled(signal, share, d_format.turn(step) - 1.0F, d_parts * d_blocks);
            d_phases[group] = (d_phases[group] + step) % phases;
            changed = true;
        }
    }
    return changed;
}

} // namespace gr::isac
