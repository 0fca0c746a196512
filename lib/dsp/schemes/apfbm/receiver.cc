// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"
#include "dsp/schemes/apfbm/kernels.h"
#include "dsp/schemes/apfbm/pairs.h"
#include "dsp/schemes/apfbm/published.h"
#include "dsp/schemes/apfbm/sensor.h"

#include <gnuradio/isac/core/checks.h>

#include <optional>

namespace gr::isac
{

using namespace apfbm;

struct ApfbmReceiver::State {
    State(const ApfbmFormat& format, int rows, Method method)
        : format(format), rows(rows), pairs(format.pairs()), sensor(format, rows),
          values(2 * rows * pairs), ramp(2 * pairs), weights(2 * pairs), tilts(pairs), powers(pairs)
    {
        if (method == Method::published)
            published.emplace(format, rows);
        estimate.labels.resize(rows * pairs);
        estimate.llr.resize(estimate.labels.size() * format.constellation().bits());
        estimate.group_phases.resize(rows * format.groups());
        estimate.symbols.resize(values.size());
        estimate.channel.resize(format.grid().subcarriers());
    }

    void gather_finite(const Complex* row, Complex* kept) const
    {
        for (const auto& [first, count] : format.runs())
            vectors::copy_finite(row + format.place(first), kept + 2 * first, 2 * count);
    }

    /// Fills `values` with the pairs at unit mean power, without pre-phases and, if asked, slope.
    void load(Span<const Complex> received, bool level)
    {
        const int width = format.grid().subcarriers();
        check_size("rows", received.size(), rows * width);
        double power = 0;
        for (int row = 0; row < rows; ++row) {
            Complex* kept = &values[2 * row * pairs];
            gather_finite(&received[row * width], kept);
            const auto sums = vectors::sum_pairs(kept, kept + pairs, 0, pairs);
            power += sums.x_power + sums.y_power;
        }
        scale = static_cast<float>(std::sqrt(power / values.size() + 1e-36));
        slope = level ? measure_slope() : 0;
        frequency_ramp(format, 0, -slope, ramp.data());
        for (int k = 0; k < 2 * pairs; ++k)
            weights[k] = ramp[k] * std::conj(format.pre_phase(k / 2));
        for (int row = 0; row < rows; ++row) {
            Complex* kept = &values[2 * row * pairs];
            vectors::mix(kept, 0, weights.data(), 1 / scale, kept, 2 * pairs);
        }
    }

    /// Rows that hold enough pairs for a mean over the band.
    int sample_rows(int enough_pairs) const { return std::min(rows, enough_pairs / pairs + 1); }

    /// The channel's mean turn per subcarrier. Within a group the first components differ by
    /// nothing else, whatever the data.
    double measure_slope() const
    {
        const int size = format.group_size(), power = size > 1 ? 1 : format.phases();
        const float unit = 1 / scale;
        const auto step = [&](int pair) {
            return format.frequency(pair) - format.frequency(pair - 1);
        };
        int least_step = step(1);
        for (int pair = 2; pair < pairs && least_step > 2; ++pair)
            least_step = std::min(least_step, step(pair));
        std::complex<double> sum;
        for (int pair = 1; pair < pairs; ++pair) {
            if (step(pair) > least_step || (size > 1 && pair % size == 0))
                continue;
            Complex column;
            for (int row = 0; row < sample_rows(3000); ++row) {
                const Complex* y = &values[2 * (row * pairs + pair)];
                const Complex product = (y[0] * unit) * std::conj(y[-2] * unit);
                column += size > 1 ? product : strip_phase(product, power);
            }
            sum += column * format.pre_phase(pair - 1) * std::conj(format.pre_phase(pair));
        }
        return std::arg(sum) / (least_step * power);
    }

    void demap_row(const Complex* source, int row, bool coherent)
    {
        const int first = row * pairs;
        demap(format.constellation(),
              {source + 2 * first, pairs, weights.data(), coherent ? tilts.data() : nullptr,
               coherent},
              &estimate.labels[first], &estimate.llr[first], estimate.labels.size());
    }

    /// The GLRT, with LLRs scaled by each pair's mean power and the noise around the decisions.
    void detect_blindly()
    {
        const StokesConstellation& constellation = format.constellation();
        const int count = sample_rows(800) * pairs;
        demap(constellation, {values.data(), count}, estimate.labels.data());
        float missed = 0;
        for (int pair = 0; pair < count; ++pair)
            missed += miss(constellation.jones()[estimate.labels[pair]], &values[2 * pair]);
        const float noise_var = std::max(missed / count, least_noise_var);

        std::fill(powers.begin(), powers.end(), 0);
        for (const Complex* y = values.data(); y != values.data() + values.size();)
            for (float& power : powers) {
                power += std::norm(y[0]) + std::norm(y[1]);
                y += 2;
            }
        for (int pair = 0; pair < pairs; ++pair) {
            const float signal = std::max(powers[pair] / rows - 2 * noise_var, noise_var / 100);
            weights[2 * pair] = weights[2 * pair + 1] = std::sqrt(signal) / noise_var;
        }
        for (int row = 0; row < rows; ++row)
            demap_row(values.data(), row, false);
    }

    void weigh(const Complex* gains)
    {
        const float precision = 1 / sensor.noise_var();
        for (int k = 0; k < 2 * pairs; ++k)
            weights[k] = std::conj(gains[k]) * precision;
        for (int pair = 0; pair < pairs; ++pair)
            tilts[pair] =
                (std::norm(gains[2 * pair]) - std::norm(gains[2 * pair + 1])) * precision / 2;
    }

    void detect_coherently()
    {
        for (int row = 0; row < rows; ++row) {
            if (row == 0 || sensor.moves())
                weigh(sensor.channel(row));
            demap_row(sensor.aligned().data(), row, true);
        }
    }

    void sense() { sensor.process(values.data(), estimate.labels.data(), phases()); }
    std::uint8_t* phases() { return estimate.group_phases.data(); }

    void receive(const Decoder& decoder)
    {
        detect_blindly();
        if (!decoder || !decoder(estimate.llr, estimate.labels)) {
            sense();
            detect_coherently();
            if (decoder)
                decoder(estimate.llr, estimate.labels);
        }
        sense();
        for (int k = 0; k < 2 * pairs; ++k)
            weights[k] = sensor.channel(0)[k] * std::conj(ramp[k]);
        format.scatter(weights.data(), estimate.channel.data());
        for (int row = 0, width = 2 * pairs; row < rows; ++row) {
            if (row == 0 || sensor.moves())
                std::transform(sensor.channel(row), sensor.channel(row) + width, weights.begin(),
                               inverse);
            vectors::mix(&sensor.aligned()[row * width], 0, weights.data(), 1,
                         &estimate.symbols[row * width], width);
        }
        estimate.noise_var = sensor.noise_var();
        const OfdmGrid& grid = format.grid();
        estimate.clock_error = sensor.drift() * grid.fft_size() / (2 * pi * grid.symbol_length());
    }

    ApfbmFormat format;
    int rows;
    int pairs;
    FrameSensor sensor;
    std::optional<PublishedReceiver> published;
    ApfbmEstimate estimate;
    std::vector<Complex> values;
    /// What load() took out of the values, and the ramp that removed the slope.
    float scale = 1;
    double slope = 0;
    std::vector<Complex> ramp;
    std::vector<Complex> weights;
    std::vector<float> tilts;
    std::vector<float> powers;
};

ApfbmReceiver::ApfbmReceiver(const ApfbmFormat& format, int rows, Method method)
    : d_state(std::make_unique<State>(
          format, check_range("the number of rows", rows, 1, (1 << 25) / format.pairs()), method))
{
}

ApfbmReceiver::ApfbmReceiver(const ApfbmReceiver& other)
    : Kernel(other), d_state(std::make_unique<State>(*other.d_state))
{
}

ApfbmReceiver::~ApfbmReceiver() = default;

const ApfbmFormat& ApfbmReceiver::format() const
{
    return d_state->format;
}

const ApfbmEstimate& ApfbmReceiver::process(Span<const Complex> rows, const Decoder& decoder)
{
    State& state = *d_state;
    ApfbmEstimate& estimate = state.estimate;
    state.load(rows, !state.published);
    if (state.published) {
        state.published->process(state.values.data(), estimate);
        if (decoder)
            decoder(estimate.llr, estimate.labels);
    } else {
        state.receive(decoder);
    }
    for (Complex& gain : estimate.channel)
        gain *= state.scale / format().amplitude();
    estimate.noise_var *= state.scale * state.scale;
    return estimate;
}

void ApfbmReceiver::block_gains(Span<Complex> gains) const
{
    const State& state = *d_state;
    check_size("gains", gains.size(), state.estimate.labels.size());
    for (std::size_t i = 0; i < gains.size(); ++i) {
        if (state.published) {
            gains[i] = state.published->block_gains()[i];
        } else {
            const std::size_t k = 2 * (i % state.pairs);
            const Complex* channel = state.sensor.channel(static_cast<int>(i / state.pairs)) + k;
            gains[i] = combine(format().constellation().jones()[state.estimate.labels[i]],
                               channel[1] * inverse(channel[0]), &state.sensor.aligned()[2 * i]) *
                       std::conj(state.ramp[k]);
        }
        gains[i] *= state.scale / format().amplitude();
    }
}

void ApfbmReceiver::reconstruct(Span<const Complex> rows, Span<const std::uint8_t> labels,
                                Span<const Complex> channel, double lead, Span<Complex> sent)
{
    State& state = *d_state;
    const int width = format().grid().subcarriers();
    check_size("labels", labels.size(), state.estimate.labels.size());
    check_size("channel", channel.size(), width);
    check_size("sent", sent.size(), rows.size());
    check_range("a label", +*std::max_element(labels.begin(), labels.end()), 0,
                format().constellation().order() - 1);
    state.load(rows, true);
    Complex* guide = state.weights.data();
    state.gather_finite(channel.data(), guide);
    vectors::mix(guide, 0, state.ramp.data(), format().amplitude() / state.scale, guide,
                 2 * state.pairs);
    state.sensor.process(state.values.data(), labels.data(), state.phases(), guide, lead);
    for (int row = 0; row < state.rows; ++row)
        format().map(&labels[row * state.pairs], state.phases() + row * format().groups(),
                     &sent[row * width]);
}

} // namespace gr::isac
