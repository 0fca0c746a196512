// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/kernels.h"

#include <gnuradio/isac/apfbm/modulator.h>
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/core/random_bits.h>

#include <limits>

namespace gr::isac
{
namespace
{

/// A guided sweep rates the groups this often, and each time visits one in `groups_per_visit`.
constexpr int rounds = 7;
constexpr int groups_per_visit = 28;
/// A group that was visited in vain would look just as promising in the next rounds.
constexpr int resting_rounds = 2;

/// The most subcarriers that a group spans, the empty ones within it included.
int widest_group(const ApfbmFormat& format)
{
    int widest = 0;
    for (int group = 0; group < format.groups(); ++group)
        widest = std::max(widest, format.frequency(format.first_pair(group + 1) - 1) + 2 -
                                      format.frequency(format.first_pair(group)));
    return widest;
}

} // namespace

GpoModulator::GpoModulator(const ApfbmFormat& format, int sweeps, int oversampling, Cost cost,
                           Search search)
    : d_format(format), d_sweeps(check_range("sweeps", sweeps, 0, 1000)), d_cost(cost),
      d_search(search),
      d_fft(format.grid().fft_size() * check_range("oversampling", oversampling, 1, 8),
            Fft::Direction::inverse),
      d_gradient(d_fft), d_parts(d_fft.size() % 4 == 0 ? 4 : 1),
      d_blocks((d_fft.size() / d_parts - 1) / SampleBlock::size + 1),
      d_scale(1 / std::sqrt(static_cast<float>(format.grid().subcarriers()))),
      d_phases(format.groups()), d_tones(widest_group(format) + d_parts),
      d_powers(d_parts * d_blocks), d_carrier(d_blocks), d_signal(d_powers.size()),
      d_share(d_powers.size()), d_prospects(format.groups() - 1), d_rests_until(format.groups())
{
    for (int n = 0; n < d_fft.size(); ++n)
        d_roots.emplace_back(std::polar(1.0, 2 * pi * n / d_fft.size()));
    for (int power = 0; power < d_parts; ++power) {
        write_tone(power + 1, d_carrier.data());
        for (int block = 0; block < d_blocks; ++block)
            d_powers[block * d_parts + power] = d_carrier[block];
    }
}

void GpoModulator::write_tone(int frequency, SampleBlock* blocks) const
{
    apfbm::write_tone(d_roots, frequency, d_fft.size() / d_parts, blocks);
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
        std::fill(d_rests_until.begin(), d_rests_until.end(), 0);
        // No step raises the cost, so the last phases are the best, and a sweep that changes
        // nothing is the last to matter.
        for (int sweep = 0; sweep < d_sweeps; ++sweep)
            if (!(d_search == Search::guided ? guided_sweep(row, sweep) : ordered_sweep(row)))
                break;
        d_format.map(&labels[index * pairs], d_phases.data(), row); // free of rounding errors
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

bool GpoModulator::ordered_sweep(Complex* row)
{
    bool changed = false;
    for (int group = 1; group < d_format.groups(); ++group)
        changed |= visit(group, row);
    return changed;
}

bool GpoModulator::guided_sweep(Complex* row, int sweep)
{
    if (d_format.groups() <= groups_per_visit) // rating would cost more than it saves
        return ordered_sweep(row);
    const int visits = (d_format.groups() - 2) / groups_per_visit + 1;
    bool changed = false;
    for (int round = sweep * rounds; round < (sweep + 1) * rounds; ++round) {
        rate_groups(row, round);
        std::partial_sort(d_prospects.begin(), d_prospects.begin() + visits, d_prospects.end());
        for (int k = 0; k < visits; ++k) {
            changed |= visit(d_prospects[k].second, row);
            d_rests_until[d_prospects[k].second] = round + 1 + resting_rounds;
        }
    }
    return changed;
}

/// Turning a group's share g by t adds (t - 1) g to the signal x. With w = |x|^14, and |g|^2 taken
/// at its mean, the sum of |x|^16 / 8 changes by about
///     2 Re((t - 1) sum(w conj(x) g)) + 8 |t - 1|^2 |g|^2 sum(w).
/// One transform of w conj(x) gives the first sum for every subcarrier at once.
void GpoModulator::rate_groups(const Complex* row, int round)
{
    const float weight =
        apfbm::weigh_peaks(d_signal.data(), d_parts, d_fft.size() / d_parts, d_gradient.input());
    d_gradient.execute();
    Complex* slopes = d_gradient.input();
    d_format.grid().from_bins(d_gradient.output(), d_gradient.size(), d_scale, slopes);
    const float pair_power = std::norm(d_format.amplitude() * d_scale);
    for (int group = 1; group < d_format.groups(); ++group) {
        const int first = d_format.first_pair(group), end = d_format.first_pair(group + 1);
        Complex slope;
        for (int k = d_format.place(first); k < d_format.place(end - 1) + 2; ++k)
            slope += row[k] * slopes[k];
        const float curvature = 8 * weight * pair_power * static_cast<float>(end - first);
        float least = std::numeric_limits<float>::infinity();
        for (int step = 1; step < d_format.phases() && round >= d_rests_until[group]; ++step) {
            const Complex change = d_format.turn(step) - 1.0F;
            least = std::min(least, 2 * (change * slope).real() + curvature * std::norm(change));
        }
        d_prospects[group - 1] = {least, group};
    }
}

bool GpoModulator::visit(int group, Complex* row)
{
    SampleBlock *signal = d_signal.data(), *share = d_share.data();
    const int first = d_format.first_pair(group), end = d_format.first_pair(group + 1);
    const int from = d_format.place(first), to = d_format.place(end - 1) + 2;
    const int lowest = d_format.frequency(first), phases = d_format.phases();
    write_tone(lowest, d_carrier.data());
    const int depth = (d_format.frequency(end - 1) + 1 - lowest) / d_parts + 1;
    std::fill_n(d_tones.begin(), depth * d_parts, Complex());
    for (int k = from; k < to; ++k)
        d_tones[d_format.grid().frequency(k) - lowest] = row[k] * d_scale;
    apfbm::synthesise({d_tones.data(), depth, d_parts, lowest, d_carrier.data(), d_powers.data()},
                      d_blocks, share);

    float costs[8];
    apfbm::phase_costs(signal, share, d_parts * d_blocks, phases, d_cost == Cost::smooth, costs);
    const int step = static_cast<int>(std::min_element(costs, costs + phases) - costs);
    if (step == 0)
        return false;
    apfbm::add_scaled(signal, share, d_format.turn(step) - 1.0F, d_parts * d_blocks);
    d_phases[group] = (d_phases[group] + step) % phases;
    for (int k = from; k < to; ++k)
        row[k] *= d_format.turn(step);
    return true;
}

} // namespace gr::isac
