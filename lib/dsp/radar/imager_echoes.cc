// SPDX-License-Identifier: GPL-3.0-or-later
// The Imager's model of a moving echo in the symbols, and its cancellation there.
#include "dsp/radar/imager.h"

#include <Eigen/Core>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::isac::radar
{
namespace
{

/// Decides on the first symbols whether to cancel inter-carrier interference. It must matter, and
/// it must be there: symbols simulated per subcarrier have none, and cancelling would add some.
class InterferenceTrial
{
public:
    /// `needed` says that it is already known to matter.
    InterferenceTrial(bool needed, int pitch) : d_needed(needed), d_pitch(pitch) {}

    bool is_needed() const { return d_needed; }
    bool holds() const { return d_holds; }
    /// Eight rows trade the trial's cost against its certainty.
    bool is_open() const { return d_holds && d_symbols < 8; }

    void add(const float* residual, const float* model)
    {
        const Eigen::Map<const Eigen::VectorXf> y(residual, 2 * d_pitch), x(model, 2 * d_pitch);
        d_found += y.dot(x);
        d_expected += x.squaredNorm();
        d_rest += y.squaredNorm();
        const double deviation = std::sqrt(d_rest * d_expected / (2.0 * d_pitch * ++d_symbols));
        // It matters from a tenth of the rest. It is absent if half is missing, and 4 deviations.
        d_holds = (d_needed || d_expected > 0.1 * d_rest) &&
                  d_expected - d_found < std::max(d_expected / 2, 4 * deviation);
    }

private:
    bool d_needed;
    int d_pitch;
    bool d_holds = true;
    int d_symbols = 0;
    double d_found = 0, d_expected = 0, d_rest = 0;
};

} // namespace

double Imager::turn(double doppler) const
{
    return d_plan.rows_are_symbols
               ? -2 * pi * doppler / d_plan.symbols / d_plan.grid.symbol_length()
               : 0;
}

double Imager::migration(double doppler) const
{
    return doppler / d_plan.symbols * d_plan.config.sample_rate / d_plan.frequency;
}

// A phase that runs evenly through an angle a within the window has a variance of a² / 12.
double Imager::interference_gain(double doppler) const
{
    return std::pow(turn(doppler) * d_plan.grid.fft_size(), 2) / 12 * d_noise_gain;
}

// The static estimate takes the data-dependent part of an echo that moves less than half a cell.
// At far rows, the filter's gain varies as much as if the echo were there.
double Imager::pedestal(const Echo& echo) const
{
    const double cells = echo.doppler / std::max(d_stride, 1);
    const double moving = d_clutter == Clutter::off ? 1 : std::min(1.0, 4 * cells * cells);
    const double own = d_gain_variance * moving * d_noise_gain + interference_gain(echo.doppler);
    return d_spill ? own + spill(echo.delay) + moving * spill(d_plan.first_delay + d_plan.rows)
                   : own;
}

std::pair<Complex64, double> Imager::moment(const Echo& echo, int antenna, int symbol) const
{
    const double time = symbol - d_centre, phase = -2 * pi * echo.doppler * time / d_plan.symbols;
    return {Complex64(echo.amplitudes[antenna]) * std::polar(1.0, phase),
            echo.delay + echo.lateness[antenna] + time * migration(echo.doppler)};
}

void Imager::add_echo(Desk& desk, const Echo& echo, Complex64 gain, int antenna, int symbol) const
{
    const auto [amplitude, delay] = moment(echo, antenna, symbol);
    const double step = -2 * pi * delay / d_plan.grid.fft_size();
    simd().add_tone(gain * amplitude * std::polar(1.0, -step * d_plan.middle), step,
                    desk.tone.data(), d_plan.pitch);
}

// Within a symbol an echo turns by exp(j w t), which is 1 + j w t for t from the window's middle.
// The second term is linear in the echoes, so two transforms serve them all.
void Imager::model_interference(Desk& desk, const std::vector<Echo>& echoes, int antenna,
                                int symbol)
{
    const int size = d_plan.grid.fft_size();
    std::fill(desk.tone.begin(), desk.tone.end(), 0.0F);
    for (const Echo& echo : echoes)
        add_echo(desk, echo, Complex64(0, turn(echo.doppler) / size), antenna, symbol);
    simd().multiply(reference(symbol), desk.tone.data(), desk.tone.data(), d_plan.pitch);
    simd().join(desk.tone.data(), desk.bins.data(), d_plan.pitch);
    desk.inverse.execute(desk.bins.data());
    const Complex* samples = desk.inverse.output();
    Complex* ramped = desk.forward.input();
    const float middle = 0.5F * static_cast<float>(size - 1);
    for (int n = 0; n < size; ++n)
        ramped[n] = samples[n] * (static_cast<float>(n) - middle);
    desk.forward.execute();
    float* row = &d_antennas[antenna].interference[row_start(symbol)];
    simd().split(desk.forward.output(), d_plan.band.width, row, 0, d_plan.pitch);
    d_plan.band.clear_holes(row);
}

void Imager::subtract_echoes(Desk& desk, const std::vector<Echo>& echoes, int antenna, int symbol)
{
    std::fill(desk.tone.begin(), desk.tone.end(), 0.0F);
    for (const Echo& echo : echoes)
        add_echo(desk, echo, 1, antenna, symbol);
    simd().subtract_product(echo(antenna, symbol), reference(symbol), desk.tone.data(),
                            &d_antennas[antenna].residual[row_start(symbol)], d_plan.pitch);
}

// Later fits move the echoes so little that the interference, already faint, hardly changes. A
// move by c cells is a phase that runs through 2π c, with a variance of (π c)² / 3.
double Imager::interference_change(const std::vector<Echo>& echoes) const
{
    double sum = 0;
    std::size_t known = 0;
    for (const Echo& echo : echoes) {
        double change = echo.power;
        if (known < d_modelled.size()) {
            const Echo& old = d_modelled[known];
            const double cells = std::hypot(echo.delay - old.delay, echo.doppler - old.doppler);
            if (cells < 0.1) {
                change *= std::pow(pi * cells, 2) / 3;
                for (int antenna = 0; antenna < d_plan.antennas; ++antenna)
                    change +=
                        std::norm(echo.amplitudes[antenna] - old.amplitudes[antenna]) +
                        std::norm(echo.amplitudes[antenna]) *
                            std::pow(pi * (echo.lateness[antenna] - old.lateness[antenna]), 2) / 3;
                ++known;
            }
        }
        sum += change * interference_gain(echo.doppler);
    }
    return known > 0 && known == d_modelled.size() ? sum : HUGE_VAL;
}

void Imager::cancel(const std::vector<Echo>& echoes, double noise)
{
    const int pitch = d_plan.pitch;
    double interference = 0;
    for (const Echo& echo : echoes)
        interference += echo.power * interference_gain(echo.doppler);
    // These shares of the noise raise it by 0.2 and 0.04 dB.
    InterferenceTrial trial(interference > 0.05 * noise, pitch);
    const double change = interference_change(echoes);
    const bool reuse = change < 0.01 * noise;
    const auto cancel_symbol = [&](int symbol, int member) {
        for (const int index : d_live) {
            if (d_energy[symbol] == 0)
                return;
            Antenna& antenna = d_antennas[index];
            float* residual = &antenna.residual[row_start(symbol)];
            float* model = &antenna.interference[row_start(symbol)];
            subtract_echoes(d_desks[member], echoes, index, symbol);
            subtract_spill(member, echoes, index, symbol);
            if (!reuse && trial.holds())
                model_interference(d_desks[member], echoes, index, symbol);
            if (!reuse && trial.is_open()) {
                simd().subtract_product(residual, reference(symbol), antenna.static_gain.data(),
                                        d_work.data(), pitch);
                trial.add(d_work.data(), model);
            }
            if (trial.holds())
                simd().add_scaled(-1, reinterpret_cast<Complex*>(model),
                                  reinterpret_cast<Complex*>(residual), pitch);
        }
    };
    forget_static();
    for (int first = 0, end = 0; first < d_plan.symbols; first = end) {
        // The trial takes its symbols in turn.
        end = std::min(first + (!reuse && trial.is_open() ? 1 : d_batch), d_plan.symbols);
        d_team.run(first, end, cancel_symbol);
        gather_static(&Antenna::residual, first, end);
    }
    if (reuse) {
        d_interference_left = change;
        return;
    }
    d_interference_left = trial.holds() || trial.is_needed() ? 0 : interference;
    d_modelled.assign(echoes.begin(), trial.holds() ? echoes.end() : echoes.begin());
}

} // namespace gr::isac::radar
