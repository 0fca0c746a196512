// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on received pairs that both receivers use.
#pragma once

#include <gnuradio/isac/apfbm/format.h>

namespace gr::isac::apfbm
{

/// The least noise variance that is believed, against a mean received power of 1.
inline constexpr float least_noise_var = 1e-6F;

/// x^H y: the pair's channel, if it carries x.
inline Complex match(const Jones& x, const Complex* y)
{
    return x[0].real() * y[0] + std::conj(x[1]) * y[1];
}

/// The power of y's part that is orthogonal to x: the noise of one subcarrier.
inline float miss(const Jones& x, const Complex* y)
{
    return std::norm(x[0].real() * y[1] - x[1] * y[0]);
}

/// Maximal-ratio combining, (23) of Yang et al.: the first subcarrier's gain, if the second's is
/// `mismatch` times that.
inline Complex combine(const Jones& x, Complex mismatch, const Complex* y)
{
    const Jones seen = {x[0], x[1] * mismatch};
    return match(seen, y) / (std::norm(seen[0]) + std::norm(seen[1]));
}

/// 1 / value, and 0 for 0.
inline Complex inverse(Complex value)
{
    return std::conj(value) / (std::norm(value) + 1e-20F);
}

/// std::abs without its slow guard against overflow.
inline float magnitude(Complex value)
{
    return std::sqrt(std::norm(value));
}

/// The number of the turn that is nearest to the angle of `value`.
inline int nearest_phase(Complex value, int phases)
{
    // Without branches, which would be wrong half the time.
    const float re = value.real(), im = value.imag();
    if (phases == 2)
        return re < 0;
    const auto quarter = [](float x, float y) {
        const int below = x + y < 0, left = x < y;
        return 2 * below + (below ^ left);
    };
    if (phases == 4)
        return quarter(re, im);
    const int straight = 2 * quarter(re, im), diagonal = 2 * quarter(re + im, im - re) + 1;
    const float small = std::min(std::abs(re), std::abs(im));
    constexpr float tan_of_half_a_step = 0.41421356F;
    return small > tan_of_half_a_step * std::max(std::abs(re), std::abs(im)) ? diagonal : straight;
}

/// Decides the phase of each group in a row, given the `gains` of its pairs' subcarriers. Takes it
/// out of the row and adds it to `group_phases`. Returns whether any group was turned.
inline bool remove_group_phases(const ApfbmFormat& format, const std::uint8_t* labels,
                                const Complex* gains, Complex* row, std::uint8_t* group_phases)
{
    const Jones* jones = format.constellation().jones().data();
    int any = 0;
    for (int group = 1; group < format.groups(); ++group) {
        const int first = 2 * format.first_pair(group), end = 2 * format.first_pair(group + 1);
        Complex sum;
        for (int k = first; k < end; k += 2) {
            const Complex matched[] = {row[k] * std::conj(gains[k]),
                                       row[k + 1] * std::conj(gains[k + 1])};
            sum += match(jones[labels[k / 2]], matched);
        }
        const int phase = nearest_phase(sum, format.phases());
        any |= phase;
        group_phases[group] = (group_phases[group] + phase) & (format.phases() - 1);
        const Complex back = std::conj(format.turn(phase));
        for (int k = first; k < end; k += 2) {
            row[k] *= back;
            row[k + 1] *= back;
        }
    }
    return any != 0;
}

} // namespace gr::isac::apfbm
