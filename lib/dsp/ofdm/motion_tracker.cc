// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/motion_tracker.h"

#include <algorithm>
#include <numeric>

namespace gr::isac
{
namespace
{

/// Frames over which the delay profile is averaged: long against a fade, short against a street.
constexpr int longest_memory = 32;
/// Every so many frames, a neighbouring rung is tried.
constexpr int frames_between_probes = 8;
/// The fit believes in no higher SNR than 45 dB, where single precision ends.
constexpr float highest_snr = 3e4F;

float sum_of(const std::vector<float>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0F);
}

} // namespace

MotionTracker::MotionTracker(const Pilots& pilots, bool weighs_noise)
    : d_pilots(pilots), d_width(pilots.layout().grid().subcarriers()), d_weighs_noise(weighs_noise),
      d_fitter(pilots),
      d_profile(pilots.layout().grid(), DelaySolver::delays(pilots.layout().grid())),
      d_pairs(pilots), d_noise(pilots), d_delays(DelaySolver::delays(pilots.layout().grid())),
      d_memory(d_delays.size()), d_products(pilots.count() * pilots.layout().payload_symbols()),
      d_weights(d_products.size()), d_residuals(d_products.size()),
      d_common(pilots.layout().payload_symbols())
{
}

// The FFT window follows the first path that is seen, which comes and goes. Amplitudes are
// compared, as powers would match the two strongest paths, whichever they are.
int MotionTracker::shift_from_memory() const
{
    const auto size = static_cast<int>(d_delays.size());
    const OfdmGrid& grid = d_pilots.layout().grid();
    constexpr int farthest = 48;
    const int reach =
        std::min({farthest, grid.cyclic_prefix() * size / grid.fft_size() + 1, size / 4});
    std::array<float, 2 * farthest + 1> likeness{};
    // A delay with under a hundredth of the power has no say.
    for (int delay = 0; delay < size; ++delay)
        for (int shift = -reach; d_delays[delay] > 0.01F && shift <= reach; ++shift)
            likeness[farthest + shift] +=
                std::sqrt(d_delays[delay] * d_memory[(delay - shift + size) % size]);
    const auto best = std::max_element(likeness.begin(), likeness.end());
    return *best > 0 ? static_cast<int>(best - likeness.begin()) - farthest : 0;
}

void MotionTracker::learn_delays(const HeardPayload& heard, float noise_var, Motion& motion)
{
    const auto size = static_cast<int>(d_delays.size());
    const auto repeats = static_cast<float>(d_pilots.layout().preamble_symbols());
    d_profile.measure(heard.channel, noise_var / repeats, 2, d_delays);
    const float seen = sum_of(d_delays) + 1e-36F;
    for (float& power : d_delays)
        power /= seen;
    if (d_frames == 0)
        d_memory = d_delays;
    std::rotate(d_memory.begin(), d_memory.begin() + (size - shift_from_memory()) % size,
                d_memory.end());
    const float share = 1 / static_cast<float>(std::min(++d_frames, longest_memory));
    for (int delay = 0; delay < size; ++delay)
        d_memory[delay] += share * (d_delays[delay] - d_memory[delay]);

    // A flat channel may be in a fade at the preamble, and not at the pilots.
    double power = 0;
    for (int row = 0; row < d_pilots.layout().payload_symbols(); ++row)
        for (const int place : d_pilots.positions(row))
            power += std::norm(heard.rows[row * d_width + place]);
    const float level = std::max(seen, static_cast<float>(power / d_products.size()) - noise_var);
    // So may any path. Until the memory shows such paths, they are taken to lie near the others.
    constexpr int near = 6;
    const float unseen = 0.2F * share / (2 * near + 1);
    motion.delay_powers.resize(size);
    for (int delay = 0; delay < size; ++delay)
        motion.delay_powers[delay] = level * (0.3F * d_delays[delay] + 0.7F * d_memory[delay]);
    for (int delay = 0; delay < size; ++delay)
        for (int step = -near; d_delays[delay] > 0 && step <= near; ++step)
            motion.delay_powers[(delay + step + size) % size] += level * unseen * d_delays[delay];
}

// A weighted straight line over frequency through each pilot's turn from the row before.
void MotionTracker::measure_turn(const HeardPayload& heard, Motion& motion)
{
    const int rows = d_pilots.layout().payload_symbols(), count = d_pilots.count();
    const float unit = 1 / (sum_of(motion.delay_powers) + motion.noise_var);
    for (int row = 0; row < rows; ++row)
        for (int i = 0; i < count; ++i) {
            const int place = d_pilots.positions(row)[i];
            d_products[row * count + i] =
                heard.rows[row * d_width + place] *
                std::conj(heard.channel[place] * d_pilots.values(row)[i]) *
                (unit * d_weights[row * count + i]);
        }
    std::complex<double> sum, moment, inertia, squares;
    double powers = 0;
    for (int row = 1; row < rows; ++row)
        for (int i = 0; i < count; ++i) {
            const std::complex<double> turn = d_pairs.turn(d_products, row * count + i);
            const double frequency = d_pilots.layout().grid().frequency(d_pilots.positions(row)[i]);
            sum += turn;
            squares += turn * turn;
            powers += std::norm(turn);
            moment += turn * frequency;
            inertia += turn * frequency * frequency;
        }
    const auto back = std::conj(sum) / (std::norm(sum) + 1e-120);
    const double centre = (moment * back).real();
    // Where one narrow part of the band has all the power, the slope is in doubt.
    const double least_spread = std::pow(d_pilots.layout().grid().span() / 5.0, 2);
    const double spread = std::max((inertia * back).real() - centre * centre, least_spread);
    // Few pilots leave both in doubt, and they are then shrunk toward 0. Their errors recur as the
    // comb returns, which the factor allows for. Clocks seldom differ by more than 100 ppm.
    const double variance = 8 * (powers * std::norm(back) - (squares * back * back).real()) / 2;
    const OfdmGrid& grid = d_pilots.layout().grid();
    const double usual_turn = 0.05,
                 usual_drift = 2 * pi * 100e-6 * grid.symbol_length() / grid.fft_size();
    const auto shrunk = [](double value, double doubt, double usual) {
        const double prior = std::max(usual * usual, value * value - 9 * doubt);
        return value * prior / (prior + doubt);
    };
    motion.drift = shrunk((moment * back).imag() / spread, variance / spread, usual_drift);
    motion.turn = shrunk(std::arg(sum) - motion.drift * centre, variance, usual_turn);
    d_fitter.use_pilots(heard, motion, d_weights);
}

/// Moves the rung in one direction for as long as that lowers the cost. Returns whether it moved.
bool MotionTracker::climb(const HeardPayload& heard, Motion& motion, int step)
{
    const int start = motion.rung;
    double cost = d_fitter.cost(heard, motion);
    while (motion.rung + step >= 0 && motion.rung + step < ChannelFitter::rungs) {
        motion.rung += step;
        const double next = d_fitter.cost(heard, motion);
        if (!(next < cost || (next == cost && step < 0))) {
            motion.rung -= step;
            break;
        }
        cost = next;
    }
    return motion.rung != start;
}

// Rungs that are far too narrow all fit about equally badly, so a climb must start near the best.
void MotionTracker::choose_first_rung(const HeardPayload& heard, Motion& motion)
{
    constexpr int middle = ChannelFitter::rungs / 2, high = ChannelFitter::rungs - 3;
    motion.rung = high;
    const double cost = d_fitter.cost(heard, motion);
    motion.rung = middle;
    if (cost < d_fitter.cost(heard, motion))
        motion.rung = high;
    if (!climb(heard, motion, 1))
        climb(heard, motion, -1);
}

// The oscillators' phase noise and a step in gain are too quick for the fit, but are the same on
// all subcarriers. Each row's own measurement is believed as far as the rows scatter beyond the
// noise.
void MotionTracker::follow_common_gain(const HeardPayload& heard, float noise_var,
                                       Span<Complex> gains)
{
    const int rows = d_pilots.layout().payload_symbols(), count = d_pilots.count();
    double scatter = 0;
    for (int row = 0; row < rows; ++row) {
        Complex sum;
        float power = 1e-36F;
        for (int i = 0; i < count; ++i) {
            const int cell = row * d_width + d_pilots.positions(row)[i];
            const Complex expected = gains[cell] * d_pilots.values(row)[i];
            sum += (heard.rows[cell] - expected) * std::conj(expected) * d_weights[row * count + i];
            power += std::norm(expected) * d_weights[row * count + i];
        }
        d_common[row] = sum / (power + noise_var);
        scatter += std::norm(d_common[row]) * power / noise_var / rows;
    }
    // Noise alone gives 1, with a deviation of 1 / sqrt(rows).
    if (!(scatter > 1 + 4 / std::sqrt(rows)))
        return;
    for (int row = 0; row < rows; ++row) {
        const Complex gain = 1.0F + d_common[row] * static_cast<float>(1 - 1 / scatter);
        for (Complex& cell : gains.subspan(row * d_width, d_width))
            cell *= gain;
    }
}

/// Returns the noise variance that the pilots' residuals show.
float MotionTracker::fit(const HeardPayload& heard, Motion& motion, Span<Complex> gains)
{
    const auto restore = static_cast<float>(1 / (1 - d_fitter.fit(heard, motion, gains)));
    follow_common_gain(heard, motion.noise_var, gains);
    const int count = d_pilots.count();
    for (int row = 0; row < d_pilots.layout().payload_symbols(); ++row)
        for (int i = 0; i < count; ++i) {
            const int cell = row * d_width + d_pilots.positions(row)[i];
            d_residuals[row * count + i] =
                restore * std::norm(heard.rows[cell] - gains[cell] * d_pilots.values(row)[i]);
        }
    d_noise.weigh_pilots(d_residuals, motion.noise_var, d_weighs_noise);
    return d_noise.level();
}

void MotionTracker::follow(const HeardPayload& heard, float preamble_noise_var, Motion& motion,
                           Span<Complex> gains, Span<float> noise_var)
{
    // The preamble's estimate of the noise includes the channel's change between its halves.
    const bool begins = !motion.moves();
    const float expected =
        begins ? preamble_noise_var : std::min(motion.noise_var, preamble_noise_var);
    if (begins)
        d_frames = 0;
    learn_delays(heard, expected, motion);
    const auto assume = [&, least = sum_of(motion.delay_powers) / highest_snr](float noise) {
        motion.noise_var = std::max({noise, least, 1e-36F});
    };
    assume(expected);
    std::fill(d_weights.begin(), d_weights.end(), 1.0F);
    measure_turn(heard, motion);
    if (begins)
        choose_first_rung(heard, motion);
    if (begins && motion.rung == 0) {
        motion.delay_powers.clear();
        return;
    }

    float noise = fit(heard, motion, gains);
    bool again = d_noise.is_uneven();
    if (again) {
        // The pilots that were hit have misled the first try.
        for (std::size_t i = 0; i < d_weights.size(); ++i)
            d_weights[i] = d_noise.weight(static_cast<int>(i) / d_pilots.count(),
                                          static_cast<int>(i) % d_pilots.count());
        measure_turn(heard, motion);
    }
    // More noise than expected may be a faster channel. Chance passes this once in 1000 frames.
    const bool is_noisier =
        noise > motion.noise_var * (1.1 + 3 * std::sqrt(2.0 / d_weights.size()));
    if (noise > 2 * motion.noise_var || noise < motion.noise_var / 2) {
        again =
            again || noise > motion.noise_var || noise * highest_snr > sum_of(motion.delay_powers);
        assume(noise);
    }
    if (is_noisier || d_frames % (2 * frames_between_probes) == 2)
        again = climb(heard, motion, 1) || again;
    else if (d_frames % (2 * frames_between_probes) == 2 + frames_between_probes)
        again = climb(heard, motion, -1) || again;
    if (again)
        noise = fit(heard, motion, gains);

    d_noise.write(heard.rows, gains, noise_var, motion.errors);
    assume(noise);
}

} // namespace gr::isac
