// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/link/scheme.h>
#include <gnuradio/isac/mapping/demapper.h>
#include <gnuradio/isac/ofdm/equaliser.h>
#include <gnuradio/isac/shaping/pas.h>

namespace gr::isac
{

/// The scheme of uniform, PAS and generalized-PAS profiles: one Pas block between the pilots.
class CodedModulation : public Scheme
{
public:
    CodedModulation(const FrameLayout& layout, const Constellation& constellation, int shaped_bits,
                    double bits_per_symbol, const std::string& demapper, int iterations);

    std::shared_ptr<Scheme> clone() const override;
    int capacity_bits(int mode) const override;
    int encode(Span<const std::uint8_t> bits, int mode, Span<Complex> rows) override;
    void decode(const Observation& observation, Decoded& decoded) override;

    double code_rate() const { return d_pas.code_rate(); }

private:
    Equaliser d_equaliser;
    Pas d_pas;
    Demapper d_demapper;
    int d_iterations;
    std::vector<Complex> d_points;
    std::vector<float> d_noise_var;
    std::vector<float> d_llr;
};

} // namespace gr::isac
