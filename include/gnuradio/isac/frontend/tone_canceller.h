// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/fft.h>
#include <gnuradio/isac/frontend/corrections.h>
#include <gnuradio/isac/ofdm/frame_layout.h>

#include <vector>

namespace gr::isac
{

/// Takes steady tones out of a stream, before they can hide a preamble or leak through an FFT.
///
/// A periodogram finds them. Each is then fitted to every block of about eight symbols, and
/// subtracted, which costs the signal a notch of an eighth of a subcarrier. A tone must have 1% of
/// all power. The tracker's noise estimates deal with weaker ones, and the demodulator with DC.
class ToneCanceller
{
public:
    explicit ToneCanceller(const FrameLayout& layout);

    int block() const { return d_fft.size(); }
    /// Works in place on `count` new samples, and returns how many are done. The others must come
    /// again. Samples wait only in the stream's first block and while there is a tone, and never
    /// with `last`.
    std::size_t process(Complex* samples, std::size_t count, bool last);
    void report(FrontEndReport& report) const;
    void reset();

private:
    struct Tone {
        double frequency; ///< cycles per sample
        float power = 0;
    };

    void clean(Complex* samples, int count);
    void search(Complex* samples);
    bool find(const Complex* samples, double& frequency);
    void subtract(Tone& tone, Complex* samples, int count);

    Fft d_fft;
    float d_prominence;
    std::vector<Complex> d_window;
    std::vector<Complex> d_wave;
    std::vector<float> d_power;
    std::vector<Tone> d_tones;
    /// While there is no tone, a copy of the next block to be searched gathers here.
    std::vector<Complex> d_specimen;
    std::size_t d_until_search = 0;
    bool d_started = false;
    float d_rest_power = 0;
};

} // namespace gr::isac
