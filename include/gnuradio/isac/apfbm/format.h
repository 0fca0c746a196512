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
/// and by the phase of its group, which the transmitter is free to choose. No pair straddles DC:
/// if a side has an odd number of subcarriers, its outermost stays empty.
class ApfbmFormat
{
public:
    /// Of pair l in a group of L: 2 pi l / L as published, or pi l^2 / L.
    enum class PrePhase { linear, quadratic };

    ApfbmFormat(const OfdmGrid& grid, int order, int group_size, int phases, PrePhase pre_phase);

    const OfdmGrid& grid() const { return d_grid; }
    const StokesConstellation& constellation() const { return d_constellation; }
    int pairs() const { return d_grid.subcarriers() / 4 * 2; }
    int group_size() const { return d_group_size; }
    int groups() const { return (pairs() - 1) / d_group_size + 1; }
    int phases() const { return static_cast<int>(d_turns.size()); }
    /// A group has the pairs from first_pair(group) up to first_pair(group + 1).
    int first_pair(int group) const { return std::min(group * d_group_size, pairs()); }
    /// Empty subcarriers at each end of a row: 0 or 1.
    int margin() const { return d_grid.subcarriers() / 2 - pairs(); }
    /// The frequency of a pair's first subcarrier, in subcarrier spacings.
    int frequency(int pair) const { return d_grid.frequency(margin() + 2 * pair); }
    /// The length of the Jones vectors in a row of unit mean power.
    float amplitude() const { return d_amplitude; }
    Complex pre_phase(int pair) const { return d_pre_phases[pair]; }
    /// exp(2 pi j phase / phases())
    Complex turn(int phase) const { return d_turns[phase]; }

    /// Writes one row from its pairs() labels and groups() phase numbers.
    void map(const std::uint8_t* labels, const std::uint8_t* group_phases, Complex* row) const;

private:
    OfdmGrid d_grid;
    StokesConstellation d_constellation;
    int d_group_size;
    float d_amplitude;
    std::vector<Complex> d_pre_phases;
    std::vector<Complex> d_turns;
};

} // namespace gr::isac
