// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/kernel.h>
#include <gnuradio/isac/ofdm/grid.h>
#include <gnuradio/isac/trellis/format.h>

#include <memory>
#include <optional>

namespace gr::isac
{

/// The cost of a row: weight * ISL + (1 - weight) * PAPR cost, each over its unshaped mean.
struct TrellisCosts {
    double weight = 1;
    /// With an FFT size below this, the ISL is the exact aperiodic one, not the spectrum variance.
    int exact_below = 0;
    /// If set, a subcarrier's PAPR cost is +1 where its increment exceeds this, and else -1.
    std::optional<double> threshold;
};

/// The encoder of Pu et al., "Trellis Waveform Shaping for Sidelobe Reduction in Integrated Sensing
/// and Communications": of all rows that carry the given bits, it searches for the cheapest.
///
/// The search is optimal for the spectrum variance alone. The other costs depend on the whole
/// path, so there each state keeps its best survivor.
/// See Li, Han and Poor, "Trellis Shaping for Joint Communications and Sensing", and Pu et al.,
/// "Trellis Waveform Shaping for Sidelobe Reduction in Integrated Sensing and Communications".
class TrellisShaper : public Kernel
{
public:
    /// For rows that fill every bin of their FFT with data.
    TrellisShaper(const TrellisFormat& format, const TrellisCosts& costs);
    /// For a grid's rows, with pilots at the given rising places and data at the others.
    TrellisShaper(const TrellisFormat& format, const TrellisCosts& costs, const OfdmGrid& grid,
                  const std::vector<int>& pilot_positions);
    TrellisShaper(const TrellisShaper& other);
    TrellisShaper& operator=(const TrellisShaper&) = delete;
    ~TrellisShaper();

    const TrellisFormat& format() const;
    double weight() const;
    void set_weight(double weight);
    /// Gives as many pilots other places, for the rows to come.
    void move_pilots(Span<const int> positions);

    /// Turns one row's bits into its data symbols. These are points of the constellation, so their
    /// mean power need not be 1. The pilots, of unit power here, are to be sent at that mean power.
    void encode(Span<const std::uint8_t> bits, Span<const Complex> pilots, Span<Complex> symbols);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::isac
