// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/preamble_detector.h>

namespace gr::isac
{

/// One frame after the FFT, free of DC and carrier offset but not equalised.
struct Burst {
    std::int64_t start = 0;    ///< the number of its first sample in the stream
    double frequency = 0;      ///< the carrier offset that was removed, in cycles per sample
    std::vector<Complex> rows; ///< all the frame's symbols
};

/// Samples to bursts. It searches the whole stream, so a frame that was cut short does not hide
/// the next one. Samples that are NaN, infinite or above 1e9 count as 0.
class BurstSynchroniser
{
public:
    explicit BurstSynchroniser(const FrameLayout& layout);

    const FrameLayout& layout() const { return d_layout; }
    /// Takes as many samples as there is room for, and returns how many. After next() has
    /// returned false there is room.
    std::size_t push(Span<const Complex> samples);
    /// Gives the next frame whose samples are all there.
    bool next(Burst& burst);
    /// Ends the stream: next() then also gives a last frame that is cut short.
    void finish() { d_finished = true; }
    void reset();

private:
    void demodulate(const PreambleDetector::Detection& detection, Burst& burst);
    Complex estimate_dc(const Complex* first_window);
    std::int64_t end() const { return d_first + static_cast<std::int64_t>(d_size); }

    FrameLayout d_layout;
    PreambleDetector d_detector;
    Fft d_fft;
    std::size_t d_capacity;
    std::vector<Complex> d_samples;
    std::vector<Complex> d_rotation;

    std::int64_t d_first = 0;
    std::size_t d_size = 0;
    bool d_finished = false;
    std::optional<PreambleDetector::Detection> d_pending;
    std::complex<double> d_dc;
    int d_dc_frames = 0;
};

} // namespace gr::isac
