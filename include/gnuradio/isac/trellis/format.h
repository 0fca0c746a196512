// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/mapping/constellation.h>
#include <gnuradio/isac/trellis/code.h>

namespace gr::isac
{

/// What the two ends of a trellis-shaped link share: how a row's bits become labels.
///
/// A trellis step covers `dimensions` data subcarriers. With 1 (sign-bit shaping) its pair is the
/// two leading bits of a label; with 2 it is the leading bit of two labels. A row's bits, one per
/// byte, are one syndrome bit per step, then each of the other label bits for the whole row in
/// turn, the most significant first.
class TrellisFormat
{
public:
    TrellisFormat(const Constellation& constellation, const TrellisCode& code, int dimensions,
                  int symbols);

    const std::vector<Complex>& points() const { return d_points; }
    const TrellisCode& code() const { return d_code; }
    int dimensions() const { return d_dimensions; }
    /// Data subcarriers in a row.
    int symbols() const { return d_symbols; }
    int steps() const { return d_symbols / d_dimensions; }
    /// The label bits that are sent as they are.
    int plain_bits() const { return d_plain_bits; }
    /// The bits that follow a label's two leading ones, which are its *class*.
    int bits_within_class() const { return d_plain_bits + 1 - d_dimensions; }
    int bits_per_row() const { return steps() + d_plain_bits * d_symbols; }

    /// What a pair adds to the label of its step's subcarrier number `part`.
    int flip(int pair, int part) const
    {
        return (d_dimensions == 1 ? pair : (pair >> (1 - part)) & 1) << d_plain_bits;
    }
    /// One row of labels that carries `bits`. All others differ from it by a codeword.
    /// `pairs` is room for steps() values.
    void label(const std::uint8_t* bits, std::uint8_t* pairs, std::uint8_t* labels) const;
    void add_pairs(const std::uint8_t* pairs, std::uint8_t* labels) const;
    /// The inverse of label(), whatever codeword was added.
    void unlabel(const std::uint8_t* labels, std::uint8_t* pairs, std::uint8_t* bits) const;

private:
    std::vector<Complex> d_points;
    TrellisCode d_code;
    int d_dimensions;
    int d_symbols;
    int d_plain_bits;
};

} // namespace gr::isac
