// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

#include <memory>

namespace gr::isac
{

class Constellation;

struct PasResult {
    /// False if a codeword failed or a matcher word is invalid; the bits are then unreliable.
    bool ok;
    /// LDPC iterations, as a mean over the codewords that were tried.
    double iterations;
};

/// Probabilistic amplitude shaping with 5G NR LDPC codes, on blocks of `symbols` symbols.
///
/// The leading `shaped_bits` of each label come from a constant-composition matcher, by their
/// marginal distribution. The other bits must be uniform and independent of them; they carry
/// the parity and further information bits. That covers conventional PAS (4 shaped bits of
/// 64-QAM), the generalized PAS of Geiger et al. (2 ring bits of 6), quadrant-symmetric joint
/// shaping and, with no shaped bits, plain coded modulation. Where `bits_per_symbol` leaves no
/// room for parity, the block is uncoded.
///
/// Bits are one per byte, and should be scrambled. LLRs are ln P(1)/P(0), priors included.
class Pas
{
public:
    Pas(const Constellation& constellation, int shaped_bits, int symbols, double bits_per_symbol);
    Pas(const Pas& other);
    Pas& operator=(const Pas& other);
    ~Pas();

    int symbols() const;
    int label_bits() const;
    /// floor(symbols * bits_per_symbol), or at most 1% less.
    int information_bits() const;
    /// The share of the label bits that is not parity; 1 if uncoded.
    double code_rate() const;

    void encode(Span<const uint8_t> bits, Span<Complex> points);
    void encode_labels(Span<const uint8_t> bits, Span<uint8_t> labels);

    /// `llr_planes[bit * symbols() + i]` belongs to symbol i, and bit 0 leads the label.
    /// With `give_up_early`, the first failed codeword ends the call, and `bits` are all 0.
    PasResult decode(Span<const float> llr_planes, Span<uint8_t> bits, int max_iterations = 20,
                     bool give_up_early = false);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::isac
