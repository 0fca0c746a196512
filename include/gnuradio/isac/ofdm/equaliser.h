// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/pilots.h>

namespace gr::isac
{

/// Zero-forcing equalisation of a payload, with the pilots tracking what changes after the
/// preamble: each row's common phase, and the timing drift of a sample-clock error. The drift may
/// be of any size that keeps the FFT window in the prefix. Multipath is taken as constant.
class Equaliser
{
public:
    struct Tracking {
        float noise_var = 0;    ///< of the pilots' residual, so estimation errors are included
        float evm = 0;          ///< RMS error of the equalised pilots
        double clock_error = 0; ///< relative: positive if the transmitter's clock is the faster
    };

    explicit Equaliser(const FrameLayout& layout);

    const Pilots& pilots() const { return d_pilots; }
    /// Takes the payload's rows and the preamble's estimates. Writes pilots().data_symbols()
    /// equalised symbols, and the noise variance of each.
    Tracking process(Span<const Complex> rows, Span<const Complex> channel, float noise_var,
                     Span<Complex> symbols, Span<float> symbol_noise_var);

private:
    double track_drift(Span<const Complex> channel, float noise_var);
    void track_phase(double drift, double phase_var);
    void start_turns(double drift);
    void advance_turns();

    Pilots d_pilots;
    std::vector<float> d_frequencies; ///< of the pilots
    std::vector<Complex> d_errors;    ///< each pilot over its expected value, weighted by |h|^2
    std::vector<Complex> d_turns;
    std::vector<Complex> d_turn_steps;
    std::vector<double> d_phases;
    std::vector<Complex> d_weights;
    std::vector<Complex> d_steps;
    std::vector<Complex> d_row;
    std::vector<float> d_row_noise;
};

} // namespace gr::isac
