// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/mapping/constellation.h>

#include <optional>

namespace gr::isac::mapping
{

/// Larger sets of rings would take seconds to fit tables to.
inline constexpr std::size_t max_ring_bits = 5, max_phase_bits = 8;

/// The label bits that choose one coordinate of a point.
struct Factor {
    std::vector<int> bits;
    std::vector<double> values;        ///< indexed by those bits alone; unset for the phase
    std::vector<double> probabilities; ///< likewise
};

/// A constellation whose labels choose two coordinates independently.
struct Structure {
    bool polar; ///< radius and phase, or else the real and imaginary parts of x · turn
    Complex turn;
    Factor first, second;
    /// The factors give a grid's points and probabilities to within rounding.
    bool precise = false;
};

/// Recognises a grid at any angle (square QAM, PAM) or rings that share their phases (PSK too).
std::optional<Structure> find_structure(const Constellation& constellation);

/// The label bits that change when a point's real part, or its imaginary part, changes sign.
struct Mirrors {
    int real, imag;
};

/// Recognises points and probabilities that are symmetric about both axes.
std::optional<Mirrors> find_mirrors(const Constellation& constellation);

} // namespace gr::isac::mapping
