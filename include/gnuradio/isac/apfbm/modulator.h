// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/apfbm/format.h>
#include <gnuradio/isac/core/fft.h>

namespace gr::isac
{

/// Labels to rows of low PAPR by group phase optimisation: algorithm 1 of Yang et al.
///
/// From random phases, each sweep gives every group but the first the phase of least cost. The
/// start is drawn from the row's own labels, so a row does not depend on those before it.
class GpoModulator
{
public:
    /// The largest |x|^2 of the time signal, as published, or the sum of |x|^16.
    enum class Cost { peak, smooth };

    /// The search's time signals are kept in these, as the widest SIMD target loads them.
    struct alignas(64) SampleBlock {
        static constexpr int size = 16;
        float re[size], im[size];
    };

    GpoModulator(const ApfbmFormat& format, int sweeps, int oversampling, Cost cost);

    const ApfbmFormat& format() const { return d_format; }
    /// Takes the labels of any number of whole rows. `group_phases` may be empty.
    void process(Span<const std::uint8_t> labels, Span<Complex> rows,
                 Span<std::uint8_t> group_phases = {});

private:
    void draw_phases(const std::uint8_t* labels);
    void start_signal(const Complex* row);
    bool sweep(const Complex* row);
    std::vector<SampleBlock> tone(int frequency) const;

    ApfbmFormat d_format;
    int d_sweeps;
    Cost d_cost;
    Fft d_fft;
    /// A symbol is cut into 4 parts if its size allows, or 1. Each is padded to `d_blocks`.
    int d_parts;
    int d_blocks;
    float d_scale;
    std::vector<std::uint8_t> d_phases;
    std::vector<Complex> d_tones;
    std::vector<SampleBlock> d_powers;
    std::vector<SampleBlock> d_first_carrier;
    std::vector<SampleBlock> d_carrier_step;
    std::vector<SampleBlock> d_dc_step;
    std::vector<SampleBlock> d_carrier;
    std::vector<SampleBlock> d_signal;
    std::vector<SampleBlock> d_share;
};

} // namespace gr::isac
