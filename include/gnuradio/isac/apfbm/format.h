// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/apfbm/stokes.h>
#include <gnuradio/isac/ofdm/grid.h>

#include <algorithm>

namespace gr::isac
{

/// What both ends of an APFBM link agree on (Yang et al.).
///
/// Each pair of neighbouring subcarriers carries one Jones vector, turned by a fixed pre-phase
/// and by the phase of its group, which the transmitter is free to choose. No pair straddles an
/// empty subcarrier: in a run of an odd number of them, the one farthest from DC stays unused.
class ApfbmFormat
{
public:
    /// Of pair l in a group of L: 2 pi l / L as published, or pi l^2 / L.
    enum class PrePhase { linear, quadratic };

    /// Pairs with no subcarrier between them.
    struct Run {
        int first; ///< pair
        int count;
    };

    ApfbmFormat(const OfdmGrid& grid, int order, int group_size, int phases, PrePhase pre_phase);

    const OfdmGrid& grid() const { return d_grid; }
    const StokesConstellation& constellation() const { return d_constellation; }
    int pairs() const { return static_cast<int>(d_places.size()); }
    const std::vector<Run>& runs() const { return d_runs; }
    int group_size() const { return d_group_size; }
    int groups() const { return (pairs() - 1) / d_group_size + 1; }
    int phases() const { return static_cast<int>(d_turns.size()); }
    /// A group has the pairs from first_pair(group) up to first_pair(group + 1).
    int first_pair(int group) const { return std::min(group * d_group_size, pairs()); }
    /// Where a pair's first subcarrier stands in a row.
    int place(int pair) const { return d_places[pair]; }
    /// Unused subcarriers at the start of a row.
    int margin() const { return place(0); }
    /// The frequency of a pair's first subcarrier, in subcarrier spacings.
    int frequency(int pair) const { return d_grid.frequency(place(pair)); }
    /// The length of the Jones vectors in a row of unit mean power.
    float amplitude() const { return d_amplitude; }
    Complex pre_phase(int pair) const { return d_pre_phases[pair]; }
    /// exp(2 pi j phase / phases())
    Complex turn(int phase) const { return d_turns[phase]; }

    /// Writes one row from its pairs() labels and groups() phase numbers.
    void map(const std::uint8_t* labels, const std::uint8_t* group_phases, Complex* row) const;
    /// Copies the two values of each pair out of a row.
    void gather(const Complex* row, Complex* values) const;
    /// Copies gains of the pairs into a row. An unused subcarrier gets the nearest one.
    void scatter(const Complex* gains, Complex* row) const;

private:
    OfdmGrid d_grid;
    StokesConstellation d_constellation;
    std::vector<int> d_places;
    std::vector<Run> d_runs;
    int d_group_size;
    float d_amplitude;
    std::vector<Complex> d_pre_phases;
    std::vector<Complex> d_turns;
};

} // namespace gr::isac
