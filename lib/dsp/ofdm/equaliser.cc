// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"

#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/ofdm/equaliser.h>

#include <algorithm>

namespace gr::isac
{
namespace
{

/// Phase per subcarrier and symbol that a relative clock error of 1 causes.
double drift_per_clock_error(const OfdmGrid& grid)
{
    return 2 * pi * grid.symbol_length() / grid.fft_size();
}

} // namespace

Equaliser::Equaliser(const FrameLayout& layout)
    : d_pilots(layout), d_errors(d_pilots.count() * layout.payload_symbols()),
      d_turns(d_pilots.count()), d_turn_steps(d_pilots.count()), d_phases(layout.payload_symbols()),
      d_weights(layout.grid().subcarriers()), d_steps(d_weights.size()),
      d_row(d_weights.size() + 1), d_row_noise(d_weights.size())
{
    for (const int position : d_pilots.positions())
        d_frequencies.push_back(layout.grid().frequency(position));
}

double Equaliser::track_drift(Span<const Complex> channel, float noise_var)
{
    // A recursive least-squares fit of phase = drift * time * frequency. Each row is first turned
    // back by the fit so far, so its residual slope is small however far the drift has gone.
    const FrameLayout& layout = d_pilots.layout();
    const int count = d_pilots.count();
    double weight = 1e-60, centre = 0, spread = 1e-60;
    for (int i = 0; i < count; ++i) {
        weight += std::norm(channel[d_pilots.positions()[i]]);
        centre += std::norm(channel[d_pilots.positions()[i]]) * d_frequencies[i];
    }
    centre /= weight;
    for (int i = 0; i < count; ++i)
        spread +=
            std::norm(channel[d_pilots.positions()[i]]) * std::pow(d_frequencies[i] - centre, 2);

    constexpr double usual_clock_error = 50e-6;
    const double prior_var = std::pow(usual_clock_error * drift_per_clock_error(layout.grid()), 2);
    double drift = 0, information = noise_var / (2 * spread * prior_var);
    for (int row = 0; row < layout.payload_symbols(); ++row) {
        const double time = layout.payload_time(row);
        std::complex<double> sum, moment;
        for (int i = 0; i < count; ++i) {
            const auto angle = static_cast<float>(-drift * time * d_frequencies[i]);
            const std::complex<double> error = d_errors[row * count + i] * std::polar(1.0F, angle);
            sum += error;
            moment += error * (d_frequencies[i] - centre);
        }
        const double slope = (moment * std::conj(sum)).imag() / (std::abs(sum) * spread + 1e-120);
        information += time * time;
        drift += time * slope / information;
    }
    return drift;
}

void Equaliser::start_turns(double drift)
{
    const double time = d_pilots.layout().payload_time(0);
    for (int i = 0; i < d_pilots.count(); ++i) {
        d_turns[i] = Complex(std::polar(1.0, -drift * time * d_frequencies[i]));
        d_turn_steps[i] = Complex(std::polar(1.0, -drift * d_frequencies[i]));
    }
}

void Equaliser::advance_turns()
{
    for (int i = 0; i < d_pilots.count(); ++i)
        d_turns[i] *= d_turn_steps[i];
}

void Equaliser::track_phase(double drift, double phase_var)
{
    const int rows = static_cast<int>(d_phases.size()), count = d_pilots.count();
    start_turns(drift);
    double followed = 0;
    for (int row = 0; row < rows; ++row, advance_turns()) {
        std::complex<double> sum;
        for (int i = 0; i < count; ++i)
            sum += d_errors[row * count + i] * d_turns[i];
        // Unwrapping against a smoothed phase survives one wild row.
        d_phases[row] = followed + std::remainder(std::arg(sum) - followed, 2 * pi);
        followed += (d_phases[row] - followed) / 2;
    }
    if (rows < 4)
        return;

    // What is left of the carrier offset is a straight line. Each row's departure from it is
    // believed as far as it exceeds the noise, which keeps phase noise tracked.
    const double middle = (rows - 1) / 2.0;
    double mean = 0, slope = 0, scatter = 1e-30;
    for (int row = 0; row < rows; ++row) {
        mean += d_phases[row] / rows;
        slope += d_phases[row] * (row - middle) * 12 / (rows * (1.0 * rows * rows - 1));
    }
    const auto line = [&](int row) { return mean + slope * (row - middle); };
    for (int row = 0; row < rows; ++row)
        scatter += std::pow(d_phases[row] - line(row), 2) / (rows - 2);
    const double belief = std::max(0.0, 1 - phase_var / scatter);
    for (int row = 0; row < rows; ++row)
        d_phases[row] = line(row) + belief * (d_phases[row] - line(row));
}

Equaliser::Tracking Equaliser::process(Span<const Complex> rows, Span<const Complex> channel,
                                       float noise_var, Span<Complex> symbols,
                                       Span<float> symbol_noise_var)
{
    const FrameLayout& layout = d_pilots.layout();
    const int width = layout.grid().subcarriers(), count = d_pilots.count();
    const auto& positions = d_pilots.positions();
    check_size("rows", rows.size(), layout.payload_size());
    check_size("channel", channel.size(), width);
    check_size("symbols", symbols.size(), d_pilots.data_symbols());
    check_size("symbol_noise_var", symbol_noise_var.size(), d_pilots.data_symbols());

    double pilot_power = 1e-60;
    for (const int position : positions)
        pilot_power += std::norm(channel[position]);
    for (int row = 0; row < layout.payload_symbols(); ++row)
        for (int i = 0; i < count; ++i)
            d_errors[row * count + i] = rows[row * width + positions[i]] *
                                        std::conj(channel[positions[i]] * d_pilots.values(row)[i]);
    const double drift = track_drift(channel, noise_var);
    track_phase(drift, noise_var / (2 * pilot_power));

    // A ramp over all frequencies of the band has one value too many, at DC.
    const int half = width / 2;
    const auto ramp = [&](double slope, std::vector<Complex>& out) {
        vectors::phase_ramp(std::polar(1.0, -slope * half), slope, d_row.data(), width + 1);
        std::copy_n(d_row.begin(), half, out.begin());
        std::copy_n(d_row.begin() + half + 1, half, out.begin() + half);
    };
    ramp(-drift * layout.payload_time(0), d_weights);
    ramp(-drift, d_steps);
    const auto floor = static_cast<float>(1e-9 * pilot_power / count) + 1e-36F;
    for (int k = 0; k < width; ++k) {
        d_row_noise[k] = 1 / (std::norm(channel[k]) + floor);
        d_weights[k] *= std::conj(channel[k]) * d_row_noise[k];
    }

    double residual = 0, error = 0;
    for (int row = 0; row < layout.payload_symbols(); ++row) {
        const Complex turn(std::polar(1.0, -d_phases[row]));
        vectors::mix(&rows[row * width], 0, d_weights.data(), turn, d_row.data(), width);
        vectors::mix(d_weights.data(), 0, d_steps.data(), 1, d_weights.data(), width);
        d_pilots.extract(d_row.data(), &symbols[row * d_pilots.data_per_row()]);
        for (int i = 0; i < count; ++i) {
            const double miss = std::norm(d_row[positions[i]] - d_pilots.values(row)[i]);
            error += miss;
            residual += miss / d_row_noise[positions[i]];
        }
    }

    // The preamble's estimate counts as some pilots more, for payloads that have very few.
    constexpr int preamble_weight = 16;
    Tracking tracking;
    tracking.noise_var =
        (residual + preamble_weight * noise_var) / (d_errors.size() + preamble_weight);
    tracking.evm = std::sqrt(error / d_errors.size());
    tracking.clock_error = drift / drift_per_clock_error(layout.grid());
    for (float& value : d_row_noise)
        value *= tracking.noise_var;
    d_pilots.extract(d_row_noise.data(), symbol_noise_var.data());
    for (int row = 1; row < layout.payload_symbols(); ++row)
        std::copy_n(symbol_noise_var.data(), d_pilots.data_per_row(),
                    &symbol_noise_var[row * d_pilots.data_per_row()]);
    return tracking;
}

} // namespace gr::isac
