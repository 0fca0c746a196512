// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/apfbm/format.h>

namespace gr::isac::apfbm
{

/// The channel along the band, for Kalman filters that go from pair to pair: noise through `order`
/// equal low-passes, which is a bell-shaped delay profile around 0. Its power is 1.
class BandModel
{
public:
    static constexpr int order = 4;
    using Vector = std::array<double, order>;
    using Matrix = std::array<Vector, order>;
    using Factors = std::array<float, order>;
    /// The first element is the channel.
    using State = std::array<Complex, order>;

    /// How a state takes in one pair. It does not depend on what was received.
    struct Update {
        Factors taps;
        Factors gain;
        /// One over the variance of the prediction's error.
        float precision;

        /// Returns that error.
        Complex apply(State& state, Complex input) const
        {
            carry(taps, state);
            const Complex error = input - state[0];
            for (int i = 0; i < order; ++i)
                state[i] += gain[i] * error;
            return error;
        }
    };

    /// `spread` is the RMS delay spread, as a share of the FFT size.
    BandModel(const ApfbmFormat& format, double spread);

    double spread() const { return d_spread; }
    /// The covariance of a state of which nothing is known.
    const Matrix& stationary() const { return d_stationary; }
    /// Moves a state, or its covariance, from the pair before to this one.
    void predict(int pair, State& state) const { carry(step(pair).rounded_taps, state); }
    void predict(int pair, Matrix& covariance) const;
    /// Moves the covariance to this pair and past its measurement.
    Update observe(int pair, double noise_var, Matrix& covariance) const;

private:
    /// From one pair to the next: state[i] becomes the sum of taps[k] * state[i + k], and noise.
    struct Step {
        Vector taps;
        Factors rounded_taps;
        Matrix noise;
    };

    static void carry(const Factors& taps, State& state)
    {
        for (int i = 0; i < order; ++i) {
            state[i] *= taps[0];
            for (int k = 1; i + k < order; ++k)
                state[i] += taps[k] * state[i + k];
        }
    }
    static Matrix carry(const Vector& taps, const Matrix& covariance);
    Step make_step(int subcarriers) const;
    const Step& step(int pair) const { return d_steps[d_step_of_pair[pair]]; }

    double d_spread;
    Matrix d_stationary{};
    /// That between neighbours, and then one for each hole.
    std::vector<Step> d_steps;
    std::vector<int> d_step_of_pair;
};

} // namespace gr::isac::apfbm
