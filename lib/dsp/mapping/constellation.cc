// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/mapping/constellation.h>

#include <cmath>
#include <numeric>

namespace gr::isac
{
namespace
{

/// Keeps the demappers' single-precision metrics finite.
constexpr double largest_magnitude = 1e6;

} // namespace

Constellation::Constellation(std::vector<Complex> points, std::vector<double> probabilities)
    : d_points(std::move(points)), d_probabilities(std::move(probabilities))
{
    const std::size_t count = d_points.size();
    while (d_bits < max_bits && (std::size_t{1} << d_bits) < count)
        ++d_bits;
    if (count != std::size_t{1} << d_bits)
        refuse("the constellation has ", count, " points; it must have a power of two from 2 to ",
               1 << max_bits, ", so pad it with points of probability 0 if need be");
    if (d_probabilities.empty())
        d_probabilities.assign(count, 1.0);
    check_size("probabilities", d_probabilities.size(), count);
    for (std::size_t label = 0; label < count; ++label) {
        if (!std::isfinite(d_points[label].real()) || !std::isfinite(d_points[label].imag()))
            refuse("point ", label, " is ", d_points[label], "; it must be finite");
        if (!(d_probabilities[label] >= 0 && d_probabilities[label] < 1e300))
            refuse("probability ", label, " is ", d_probabilities[label],
                   "; it must be finite and not negative");
    }

    // What is normalised already stays as it is, so that saving and loading changes no bit.
    const double total = std::accumulate(d_probabilities.begin(), d_probabilities.end(), 0.0);
    if (total == 0)
        refuse("all probabilities are 0; at least one must be positive");
    if (std::abs(total - 1) > 1e-12)
        for (double& probability : d_probabilities)
            probability /= total;

    double power = 0;
    for (std::size_t label = 0; label < count; ++label)
        power += d_probabilities[label] * std::norm(std::complex<double>(d_points[label]));
    if (power == 0)
        refuse("the constellation has no power; give a point other than 0 some probability");
    const double scale = std::abs(power - 1) > 2e-7 ? 1 / std::sqrt(power) : 1;
    for (std::size_t label = 0; label < count; ++label) {
        const auto point = std::complex<double>(d_points[label]) * scale;
        if (std::abs(point) > largest_magnitude)
            refuse("point ", label, " is ", std::abs(point),
                   " times the RMS magnitude; it must be at most ", largest_magnitude, " times");
        d_points[label] = Complex(point);
    }
}

} // namespace gr::isac
