// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

namespace gr::isac
{

/// The SplitMix64 sequence of Steele, Lea and Flood. Scramblers, pilots and the preamble draw from
/// it, so it is part of the frame format.
class RandomBits
{
public:
    explicit RandomBits(std::uint64_t seed) : d_state(seed) {}

    std::uint64_t next()
    {
        std::uint64_t word = d_state += 0x9E3779B97F4A7C15;
        word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
        word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
        return word ^ (word >> 31);
    }

    /// A QPSK point of unit power, from the two lowest bits of the next word.
    Complex qpsk()
    {
        constexpr float axis = 0.70710678F;
        const auto word = next();
        return {word & 1 ? -axis : axis, word & 2 ? -axis : axis};
    }

private:
    std::uint64_t d_state;
};

} // namespace gr::isac
