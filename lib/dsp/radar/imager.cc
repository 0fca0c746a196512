// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/imager.h"

#include <Eigen/Core>

#include <algorithm>
#include <numeric>

namespace gr::isac::radar
{
namespace
{

/// A reference this far below the interval's median power is a transmitter that was off.
constexpr float least_relative_energy = 0.01F;
/// The static estimate from n symbols swallows about 1 / n of a moving echo's power.
constexpr int least_symbols_for_clutter = 4;

/// Columns transformed at once: one cache line of each symbol's profile.
constexpr int batch = 8;

void gather_columns(const Complex* rows, int pitch, const float* weights, Complex* columns,
                    int count)
{
    // Short runs, so that the rows stay in the cache while each column is written in order.
    constexpr int run = 32;
    for (int first = 0; first < count; first += run)
        for (int column = 0; column < batch; ++column)
            for (int row = first; row < std::min(first + run, count); ++row)
                columns[column * count + row] = rows[row * pitch + column] * weights[row];
}

template <typename Values>
void zero(Values& values)
{
    std::fill(values.begin(), values.end(), typename Values::value_type{});
}

Divisor divisor_for(const Plan& plan, float mean_power)
{
    if (plan.filter == Filter::matched)
        return {0, mean_power, 0};
    // The limit only keeps an empty subcarrier from dividing by zero.
    if (plan.filter == Filter::reciprocal)
        return {1, 0, 1e-6F * mean_power};
    return {1, mean_power * std::pow(10.0F, static_cast<float>(-plan.config.lmmse_snr_db / 10)), 0};
}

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

Imager::Imager(const Plan& plan)
    : d_plan(plan), d_keeps_symbols(plan.config.clean || plan.config.remove_leakage ||
                                    plan.clutter != Clutter::off),
      d_taper(plan.taper(plan.range_window)),
      d_inverse(plan.grid.fft_size(), Fft::Direction::inverse),
      d_forward(plan.grid.fft_size(), Fft::Direction::forward),
      d_doppler(plan.symbols, Fft::Direction::inverse),
      d_doppler_batch(plan.symbols, Fft::Direction::inverse, batch),
      d_reference(row_start(plan.symbols - 1) + 2 * plan.pitch), d_energy(plan.symbols),
      d_echo_energy(plan.symbols), d_weights(plan.symbols), d_gains(plan.symbols),
      d_tone(2 * plan.pitch), d_work(2 * plan.pitch),
      d_bins(std::max(plan.pitch, plan.grid.fft_size())),
      // An odd number of cache lines, so that a column's cells do not compete for one cache set.
      d_profile_pitch(((plan.rows + batch - 1) / batch | 1) * batch), d_static_profile(plan.rows),
      d_maps(std::size_t(plan.antennas) * plan.rows * plan.symbols), d_actual_static(plan.symbols),
      d_ideal_static(plan.symbols), d_bursts(plan.symbols)
{
    const std::size_t rows = d_reference.size(), row = d_tone.size();
    const std::size_t spare = plan.config.clean || plan.config.remove_leakage ? rows : 0;
    while (d_antennas.size() < std::size_t(plan.antennas))
        d_antennas.push_back({Floats(rows), Floats(spare), Floats(spare), Floats(row), Floats(row),
                              Floats(plan.pitch), Complexes(d_profile_pitch * plan.symbols)});
    d_modelled.reserve(most_cancelled);
    d_present.reserve(plan.symbols);
    // A bistatic radar's receiver has corrected its own image, and its rows are aligned one by one.
    if (plan.config.cancel_distortion && plan.clutter != Clutter::off && !plan.config.bistatic)
        d_canceller.emplace(plan);
}

void Imager::reset()
{
    clear();
    if (d_canceller)
        d_canceller->reset();
}

void Imager::clear()
{
    d_modelled.clear();
    zero(d_energy);
    forget_static();
}

void Imager::accept(int symbol, float reference_energy, float echo_energy)
{
    d_energy[symbol] = reference_energy;
    d_echo_energy[symbol] = echo_energy;
    for (Antenna& antenna : d_antennas) {
        if (float* row = &antenna.echo[row_start(symbol)]; !d_plan.equaliser.empty())
            simd().multiply(row, d_plan.equaliser.data(), row, d_plan.pitch);
        if (!d_keeps_symbols)
            transform_symbol(antenna, symbol, antenna.echo);
        gather_static(antenna, symbol, antenna.echo);
    }
}

int Imager::close()
{
    // The median, since one burst of huge samples must not make all other symbols look silent.
    const auto end = std::copy_if(d_energy.begin(), d_energy.end(), d_weights.begin(),
                                  [](float energy) { return energy > 0; });
    if (end == d_weights.begin())
        return 0;
    const auto median = d_weights.begin() + (end - d_weights.begin()) / 2;
    std::nth_element(d_weights.begin(), median, end);
    const float least = least_relative_energy * *median;

    int count = 0, first = 0, last = 0;
    d_echo_power = 0;
    d_present.clear();
    for (int symbol = 0; symbol < d_plan.symbols; ++symbol) {
        if (d_energy[symbol] < least) {
            d_energy[symbol] = 0;
            continue;
        }
        d_present.push_back(symbol);
        first = count++ ? first : symbol;
        last = symbol;
        d_echo_power += static_cast<double>(d_echo_energy[symbol]) / d_energy[symbol];
    }
    d_echo_power /= count;
    d_has_gaps = count <= last - first;
    d_clutter = count >= least_symbols_for_clutter ? d_plan.clutter : Clutter::off;
    d_stride = count > 1 ? std::lround(d_plan.symbols / (last - first + 1.0)) : 0;
    weigh(first, last);
    return count;
}

void Imager::gather_static_anew()
{
    forget_static();
    for (const int symbol : d_present)
        for (Antenna& antenna : d_antennas)
            if (d_energy[symbol] > 0)
                gather_static(antenna, symbol, antenna.echo);
}

double Imager::static_power() const
{
    double heard = 0, sent = 1e-60;
    for (int i = 0; d_clutter != Clutter::off && i < d_plan.pitch; ++i) {
        sent += d_antennas[0].energy[i];
        for (const Antenna& antenna : d_antennas)
            heard += std::norm(Complex64(antenna.cross[i], antenna.cross[d_plan.pitch + i])) /
                     (antenna.energy[i] + 1e-60);
    }
    return heard / sent;
}

double Imager::cancel_distortion(double noise)
{
    // With fewer symbols the static gain would swallow much of each term.
    constexpr std::size_t least_symbols = 16;
    if (!d_canceller || d_present.size() < least_symbols)
        return 0;
    double sent = 0, cancelled = 0;
    for (const int symbol : d_present)
        sent +=
            static_cast<double>(d_energy[symbol]) / d_present.size() / d_plan.grid.subcarriers();
    for (Antenna& antenna : d_antennas) {
        estimate_static(antenna);
        const double power = d_canceller->process(
            {d_reference.data(), antenna.echo.data(), d_present, antenna.static_gain.data(),
             static_cast<float>(sent)},
            noise / d_plan.antennas / d_noise_gain * sent, &antenna == d_antennas.data());
        if (power > 0)
            gather_static_anew();
        cancelled += power;
    }
    return cancelled / sent / d_echo_power;
}

int Imager::blank_interference(double least_noise)
{
    constexpr int cells = BurstFinder::cells;
    if (!d_plan.config.blank_interference || d_plan.rows < cells)
        return 0;
    d_bursts.clear();
    for (const int symbol : d_present) {
        std::array<float, cells> powers{};
        for (const Antenna& antenna : d_antennas)
            for (int i = 0; i < cells; ++i)
                powers[i] += std::norm(
                    antenna.profiles[symbol * d_profile_pitch + i * (d_plan.rows / cells)]);
        d_bursts.add(powers);
    }
    // What the models of the moving echoes leave varies from symbol to symbol, and is no burst.
    // A bistatic radar's direct path counts among them, since each row is aligned to it.
    const double modelled = d_echo_power - (d_plan.config.bistatic ? 0 : static_power());
    const double least = std::max(least_noise / d_noise_gain, 1e-5 * modelled);
    const int count = d_bursts.find(least * d_taper.energy());
    if (!count)
        return 0;
    for (std::size_t index = 0; index < d_present.size(); ++index)
        if (d_bursts.is_hit(index))
            d_energy[d_present[index]] = 0;
    d_modelled.clear();
    gather_static_anew();
    return count;
}

void Imager::weigh(int first, int last)
{
    const auto normalise_and_transform = [&](Complexes& spectrum) {
        const double sum = std::accumulate(d_weights.begin(), d_weights.end(), 0.0);
        for (int symbol = 0; symbol < d_plan.symbols; ++symbol)
            d_doppler.input()[symbol] = d_weights[symbol] /= sum;
        d_doppler.execute();
        std::copy_n(d_doppler.output(), d_plan.symbols, spectrum.begin());
    };
    zero(d_weights);
    for (int symbol = first; symbol <= last; ++symbol)
        d_weights[symbol] = d_plan.doppler_window(symbol - first, last - first + 1);
    normalise_and_transform(d_ideal_static);
    for (int symbol = first; symbol <= last; ++symbol)
        d_weights[symbol] = d_energy[symbol] > 0 ? d_weights[symbol] : 0;
    normalise_and_transform(d_actual_static);
    // With gaps so wide that a sidelobe is 0.4 of the peak, moving the static part to an ideal
    // response would make a moving echo look static.
    const auto alike = [](Complex a, Complex b) { return std::norm(a - b) < 0.16F; };
    if (!std::equal(d_ideal_static.begin(), d_ideal_static.end(), d_actual_static.begin(), alike))
        d_ideal_static = d_actual_static;

    d_centre = d_noise_gain = 0;
    for (int symbol = first; symbol <= last; ++symbol) {
        d_centre += static_cast<double>(d_weights[symbol]) * (symbol - first);
        d_noise_gain += d_taper.energy() * d_weights[symbol] * d_weights[symbol];
    }
    d_centre += first;
}

double Imager::turn(double doppler) const
{
    return -2 * pi * doppler / d_plan.symbols / d_plan.grid.symbol_length();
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
double Imager::pedestal(double doppler) const
{
    const double cells = doppler / std::max(d_stride, 1);
    const double moving = d_clutter == Clutter::off ? 1 : std::min(1.0, 4 * cells * cells);
    return d_gain_variance * moving * d_noise_gain + interference_gain(doppler);
}

void Imager::form(const std::vector<Echo>& cancelled, double noise)
{
    d_interference_left = 0;
    if (!cancelled.empty())
        cancel(cancelled, noise);
    for (int index = 0; index < d_plan.antennas; ++index) {
        Antenna& antenna = d_antennas[index];
        estimate_static(antenna);
        for (int symbol = 0; d_keeps_symbols && symbol < d_plan.symbols; ++symbol)
            if (d_energy[symbol] > 0)
                transform_symbol(antenna, symbol,
                                 cancelled.empty() ? antenna.echo : antenna.residual);
        transform_doppler(antenna, maps()[index].data());
    }
    double squares = 0;
    for (int symbol = 0; symbol < d_plan.symbols; ++symbol)
        if (const FilterGain gain = d_gains[symbol]; d_energy[symbol] > 0)
            squares += d_weights[symbol] * gain.sum_of_squares / (gain.sum * gain.sum);
    d_gain_variance = std::max(squares * d_taper.used_sum() - 1, 0.0);
}

float Imager::power(int row, int column)
{
    float sum = 0;
    for (int antenna = 0; antenna < d_plan.antennas; ++antenna)
        sum += std::norm(maps().row(antenna, row)[column]);
    return sum;
}

void Imager::add_echo(const Echo& echo, Complex64 amplitude, int symbol)
{
    const double time = symbol - d_centre;
    const double step =
        -2 * pi * (echo.delay + time * migration(echo.doppler)) / d_plan.grid.fft_size();
    const double phase = -2 * pi * echo.doppler * time / d_plan.symbols - step * d_plan.middle;
    simd().add_tone(amplitude * std::polar(1.0, phase), step, d_tone.data(), d_plan.pitch);
}

// Within a symbol an echo turns by exp(j w t), which is 1 + j w t for t from the window's middle.
// The second term is linear in the echoes, so two transforms serve them all.
void Imager::model_interference(const std::vector<Echo>& echoes, int antenna, int symbol)
{
    const int size = d_plan.grid.fft_size();
    zero(d_tone);
    for (const Echo& echo : echoes)
        add_echo(echo,
                 Complex64(0, turn(echo.doppler) / size) * Complex64(echo.amplitudes[antenna]),
                 symbol);
    simd().multiply(reference(symbol), d_tone.data(), d_tone.data(), d_plan.pitch);
    simd().join(d_tone.data(), d_bins.data(), d_plan.pitch);
    d_inverse.execute(d_bins.data());
    const Complex* samples = d_inverse.output();
    Complex* ramped = d_forward.input();
    const float middle = 0.5F * static_cast<float>(size - 1);
    for (int n = 0; n < size; ++n)
        ramped[n] = samples[n] * (static_cast<float>(n) - middle);
    d_forward.execute();
    float* row = &d_antennas[antenna].interference[row_start(symbol)];
    simd().split(d_forward.output(), d_plan.band.width, row, 0, d_plan.pitch);
    d_plan.band.clear_holes(row);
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
                    change += std::norm(echo.amplitudes[antenna] - old.amplitudes[antenna]);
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
    forget_static();
    for (int symbol = 0; symbol < d_plan.symbols; ++symbol) {
        for (int index = 0; d_energy[symbol] > 0 && index < d_plan.antennas; ++index) {
            Antenna& antenna = d_antennas[index];
            float* residual = &antenna.residual[row_start(symbol)];
            float* model = &antenna.interference[row_start(symbol)];
            zero(d_tone);
            for (const Echo& echo : echoes)
                add_echo(echo, echo.amplitudes[index], symbol);
            simd().subtract_product(echo(index, symbol), reference(symbol), d_tone.data(), residual,
                                    pitch);
            if (!reuse && trial.holds())
                model_interference(echoes, index, symbol);
            if (!reuse && trial.is_open()) {
                simd().subtract_product(residual, reference(symbol), antenna.static_gain.data(),
                                        d_work.data(), pitch);
                trial.add(d_work.data(), model);
            }
            if (trial.holds())
                simd().add_scaled(-1, reinterpret_cast<Complex*>(model),
                                  reinterpret_cast<Complex*>(residual), pitch);
            gather_static(antenna, symbol, antenna.residual);
        }
    }
    if (reuse) {
        d_interference_left = change;
        return;
    }
    d_interference_left = trial.holds() || trial.is_needed() ? 0 : interference;
    d_modelled.assign(echoes.begin(), trial.holds() ? echoes.end() : echoes.begin());
}

void Imager::forget_static()
{
    for (Antenna& antenna : d_antennas) {
        zero(antenna.cross);
        zero(antenna.energy);
    }
}

void Imager::gather_static(Antenna& antenna, int symbol, const Floats& echo)
{
    if (d_plan.clutter != Clutter::off)
        simd().correlate(reference(symbol), &echo[row_start(symbol)], antenna.cross.data(),
                         antenna.energy.data(), d_plan.pitch);
}

void Imager::estimate_static(Antenna& antenna)
{
    Floats& gain = antenna.static_gain;
    if (d_clutter == Clutter::off)
        return zero(gain);
    const int pitch = d_plan.pitch;
    const float least = 1e-6F * *std::max_element(antenna.energy.begin(), antenna.energy.end());
    for (int i = 0; i < pitch; ++i) {
        const float energy = std::max(antenna.energy[i], least); // Holes and padding have none.
        gain[i] = antenna.cross[i] / energy;
        gain[pitch + i] = antenna.cross[pitch + i] / energy;
        d_bins[i] = Complex(gain[i], gain[pitch + i]) * d_taper.weights()[i];
    }
    transform_range(1, d_static_profile.data());
}

void Imager::transform_range(float scale, Complex* profile)
{
    d_taper.fill(d_bins.data());
    d_inverse.execute(d_bins.data());
    const int size = d_plan.grid.fft_size();
    for (int row = 0, from = wrap(d_plan.first_delay, size); row < d_plan.rows; from = 0) {
        const int count = std::min(d_plan.rows - row, size - from);
        std::transform(d_inverse.output() + from, d_inverse.output() + from + count, profile + row,
                       [scale](Complex value) { return value * scale; });
        row += count;
    }
}

void Imager::transform_symbol(Antenna& antenna, int symbol, const Floats& echo)
{
    d_gains[symbol] = simd().filter(
        reference(symbol), &echo[row_start(symbol)], antenna.static_gain.data(), d_taper.weights(),
        divisor_for(d_plan, d_energy[symbol] / d_plan.grid.subcarriers()), d_bins.data(),
        d_plan.pitch);
    // Each symbol gets the same gain, or their differences in power would look like Doppler.
    transform_range(d_taper.used_sum() / d_gains[symbol].sum,
                    &antenna.profiles[symbol * d_profile_pitch]);
}

void Imager::transform_doppler(Antenna& antenna, Complex* map)
{
    const int symbols = d_plan.symbols;
    for (int symbol = 0; symbol < symbols; ++symbol)
        if (d_energy[symbol] == 0)
            std::fill_n(&antenna.profiles[symbol * d_profile_pitch], d_plan.rows, Complex{});
    if (symbols == 1) {
        std::copy_n(antenna.profiles.begin(), d_plan.rows, map);
        return;
    }
    for (int first = 0; first < d_plan.rows; first += batch) {
        Complex* columns = d_doppler_batch.input();
        gather_columns(&antenna.profiles[first], d_profile_pitch, d_weights.data(), columns,
                       symbols);
        d_doppler_batch.execute();
        for (int row = first; row < std::min(first + batch, d_plan.rows); ++row) {
            Complex* spectrum = d_doppler_batch.output() + (row - first) * symbols;
            treat_static(spectrum, d_static_profile[row]);
            std::copy_n(spectrum, symbols, map + row * symbols);
        }
    }
}

// The first cell is the weighted mean; `known` is the static part taken out before the filter.
void Imager::treat_static(Complex* spectrum, Complex known) const
{
    if (d_clutter == Clutter::off)
        return;
    if (d_clutter == Clutter::remove || d_has_gaps) {
        const Complex mean = spectrum[0];
        simd().add_scaled(-mean, d_actual_static.data(), spectrum, d_plan.symbols);
        known += mean;
    }
    if (d_clutter == Clutter::separate)
        simd().add_scaled(known, d_ideal_static.data(), spectrum, d_plan.symbols);
}

void Imager::range_response(double delay, Response& response)
{
    const int pitch = d_plan.pitch;
    const double radians = -2 * pi / d_plan.grid.fft_size();
    zero(d_tone);
    simd().add_tone(std::polar(1.0, -radians * delay * d_plan.middle), radians * delay,
                    d_tone.data(), pitch);
    const float* weights = d_taper.weights();
    for (int i = 0; i < pitch; ++i)
        d_bins[i] = Complex(d_tone[i], d_tone[pitch + i]) * weights[i];
    transform_range(1, response.value.data());
    for (int i = 0; i < pitch; ++i)
        d_bins[i] =
            Complex(-d_bins[i].imag(), d_bins[i].real()) * static_cast<float>(i - d_plan.middle);
    transform_range(radians, response.slope.data());
}

void Imager::doppler_response(double doppler, Response& response)
{
    const int symbols = d_plan.symbols;
    const double radians = -2 * pi / symbols;
    const auto transform = [&](Complexes& spectrum) {
        d_doppler.execute();
        std::copy_n(d_doppler.output(), symbols, spectrum.begin());
        treat_static(spectrum.data(), 0);
    };
    Complex* weighted = d_doppler.input();
    const Complex64 step = std::polar(1.0, radians * doppler);
    Complex64 phasor = std::polar(1.0, -radians * doppler * d_centre);
    for (int symbol = 0; symbol < symbols; ++symbol, phasor *= step)
        weighted[symbol] = Complex(phasor) * d_weights[symbol];
    transform(response.value);
    for (int symbol = 0; symbol < symbols; ++symbol)
        weighted[symbol] *= Complex(0, static_cast<float>(radians * (symbol - d_centre)));
    transform(response.slope);
}

} // namespace gr::isac::radar
