// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/apfbm/kernels.h"

#include <gnuradio/isac/apfbm/modulator.h>
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/core/random_bits.h>

namespace gr::isac
{
namespace
{

using apfbm::split_unit;

/// The first aligned element; `values` has split_unit to spare.
float* aligned(std::vector<float>& values)
{
    const auto past = reinterpret_cast<std::uintptr_t>(values.data()) / sizeof(float) % split_unit;
    return values.data() + (split_unit - past);
}

} // namespace

GpoModulator::GpoModulator(const ApfbmFormat& format, int sweeps, int oversampling, Cost cost)
    : d_format(format), d_sweeps(check_range("sweeps", sweeps, 0, 1000)), d_cost(cost),
      d_fft(format.grid().fft_size() * check_range("oversampling", oversampling, 1, 8),
            Fft::Direction::inverse),
      d_parts(d_fft.size() % 4 == 0 ? 4 : 1),
      // An odd number of cache lines keeps the many arrays out of each other's cache sets.
      d_length(((d_fft.size() / d_parts + split_unit - 1) / split_unit | 1) * split_unit),
      d_scale(1 / std::sqrt(static_cast<float>(format.grid().subcarriers()))),
      d_phases(format.groups()), d_tones(2 * format.group_size() + d_parts),
      d_first_carrier(tone(format.frequency(0))), d_carrier_step(tone(2 * format.group_size())),
      d_work((2 * d_parts + 1) * 2 * d_length + split_unit)
{
    for (int frequency = 0; frequency <= d_parts; ++frequency) {
        const auto power = tone(frequency);
        d_powers.insert(d_powers.end(), power.begin(), power.end());
    }
}

std::vector<float> GpoModulator::tone(int frequency) const
{
    std::vector<float> split(2 * d_length);
    for (int n = 0; n < d_fft.size() / d_parts; ++n) {
        const auto value = std::polar(1.0, 2 * pi * frequency * n / d_fft.size());
        split[n] = static_cast<float>(value.real());
        split[d_length + n] = static_cast<float>(value.imag());
    }
    return split;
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
    std::fill(d_work.begin(), d_work.end(), 0);
    const int used = d_fft.size() / d_parts;
    for (int part = 0; part < d_parts; ++part) {
        const Complex* samples = d_fft.output() + part * used;
        float* split = aligned(d_work) + 2 * part * d_length;
        for (int n = 0; n < used; ++n) {
            split[n] = samples[n].real();
            split[d_length + n] = samples[n].imag();
        }
    }
}

bool GpoModulator::sweep(const Complex* row)
{
    float* signal = aligned(d_work);
    float* share = signal + 2 * d_parts * d_length;
    float* carrier = share + 2 * d_parts * d_length;
    std::copy(d_first_carrier.begin(), d_first_carrier.end(), carrier);
    const int phases = d_format.phases();
    bool changed = false;
    for (int group = 1; group < d_format.groups(); ++group) {
        const int first = d_format.first_pair(group), end = d_format.first_pair(group + 1);
        const int lowest = d_format.frequency(first);
        apfbm::multiply_split(carrier, d_carrier_step.data(), d_length);
        if (lowest > 0 && d_format.frequency(first - d_format.group_size()) < 0)
            apfbm::multiply_split(carrier, &d_powers[2 * d_length], d_length);

        std::fill(d_tones.begin(), d_tones.end(), Complex());
        for (int k = d_format.margin() + 2 * first; k < d_format.margin() + 2 * end; ++k)
            d_tones[d_format.grid().frequency(k) - lowest] = row[k] * d_scale;
        const int depth = (d_format.frequency(end - 1) + 1 - lowest) / d_parts + 1;
        apfbm::synthesise({d_tones.data(), depth, d_parts, lowest, carrier, d_powers.data()},
                          d_length, share);

        float costs[8];
        apfbm::phase_costs(signal, share, d_parts, d_length, phases, d_cost == Cost::smooth, costs);
        const int step = static_cast<int>(std::min_element(costs, costs + phases) - costs);
        if (step > 0) {
            apfbm::add_scaled(signal, share, d_format.turn(step) - 1.0F, d_parts, d_length);
            d_phases[group] = (d_phases[group] + step) % phases;
            changed = true;
        }
    }
    return changed;
}

} // namespace gr::isac
