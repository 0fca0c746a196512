// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/kernels.h"
#include "dsp/schemes/apfbm/labels.h"

#include <gnuradio/isac/apfbm/format.h>
#include <gnuradio/isac/core/checks.h>

namespace gr::isac
{
namespace
{

std::vector<int> pair_places(const OfdmGrid& grid)
{
    std::vector<int> places;
    for (const auto& [first, count, frequency] : grid.runs()) {
        const bool below_dc = 2 * frequency + count - 1 < 0;
        for (int k = below_dc ? count % 2 : 0; k + 1 < count; k += 2)
            places.push_back(first + k);
    }
    if (places.size() < 4)
        refuse("the grid has ", places.size(),
               " pairs of neighbouring subcarriers; APFBM needs at least 4, so leave fewer empty");
    return places;
}

} // namespace

Jones to_jones(const Stokes& stokes)
{
    const std::complex<double> ring(stokes[1], stokes[2]);
    const double radius = std::abs(ring), size = std::hypot(radius, stokes[0]);
    if (!(size > 0 && std::isfinite(size)))
        refuse("a Stokes vector has the length ", size, "; it must be finite and above 0");
    if (radius == 0)
        return stokes[0] > 0 ? Jones{1.0F, 0.0F} : Jones{0.0F, 1.0F};
    const double half_angle = std::atan2(radius, stokes[0]) / 2;
    return {Complex(std::cos(half_angle)), Complex(std::sin(half_angle) * ring / radius)};
}

StokesConstellation::StokesConstellation(int order)
{
    if (order < 4 || order > 256 || (order & (order - 1)) != 0)
        refuse("order is ", order, "; it must be 4, 8, 16, 32, 64, 128 or 256");
    while (1 << d_bits < order)
        ++d_bits;
    const double golden_angle = pi * (3 - std::sqrt(5.0));
    for (int label = 0; label < order; ++label) {
        const int point = apfbm::point_of_label[order - 4 + label];
        const double height = 1 - (2.0 * point + 1) / order;
        const Complex ring(std::polar(std::sqrt(1 - height * height), golden_angle * point));
        d_stokes.push_back({static_cast<float>(height), ring.real(), ring.imag()});
        d_jones.push_back(to_jones(d_stokes.back()));
    }
}

void StokesConstellation::detect(Span<const Complex> pairs, Span<std::uint8_t> labels) const
{
    check_size("pairs", pairs.size(), 2 * labels.size());
    const int count = static_cast<int>(check_range("pairs", labels.size(), 0, 1 << 29));
    apfbm::demap(*this, {pairs.data(), count}, labels.data());
}

ApfbmFormat::ApfbmFormat(const OfdmGrid& grid, int order, int group_size, int phases,
                         PrePhase pre_phase)
    : d_grid(grid), d_constellation(order), d_places(pair_places(grid)),
      d_group_size(check_range("group_size", group_size, 1, pairs())),
      d_amplitude(std::sqrt(static_cast<float>(grid.subcarriers()) / pairs()))
{
    if (phases != 2 && phases != 4 && phases != 8)
        refuse("phases is ", phases, "; it must be 2, 4 or 8");
    for (int phase = 0; phase < phases; ++phase)
        d_turns.emplace_back(std::polar(1.0, 2 * pi * phase / phases));
    for (int pair = 0; pair < pairs(); ++pair) {
        const double place = pair % group_size;
        const double factor = pre_phase == PrePhase::linear ? 2 : place;
        d_pre_phases.emplace_back(std::polar(1.0, pi * factor * place / group_size));
        if (pair == 0 || frequency(pair) > frequency(pair - 1) + 2)
            d_runs.push_back({pair, 0});
        ++d_runs.back().count;
    }
}

void ApfbmFormat::map(const std::uint8_t* labels, const std::uint8_t* group_phases,
                      Complex* row) const
{
    if (2 * pairs() < d_grid.subcarriers())
        std::fill_n(row, d_grid.subcarriers(), Complex());
    const int mask = d_constellation.order() - 1;
    for (int group = 0; group < groups(); ++group) {
        const Complex common = d_turns[group_phases[group]] * d_amplitude;
        for (int pair = first_pair(group); pair < first_pair(group + 1); ++pair) {
            const Jones& jones = d_constellation.jones()[labels[pair] & mask];
            const Complex turn = common * d_pre_phases[pair];
            row[place(pair)] = turn * jones[0].real();
            row[place(pair) + 1] = turn * jones[1];
        }
    }
}

void ApfbmFormat::gather(const Complex* row, Complex* values) const
{
    for (const auto& [first, count] : d_runs)
        std::copy_n(row + place(first), 2 * count, values + 2 * first);
}

void ApfbmFormat::scatter(const Complex* gains, Complex* row) const
{
    int k = 0;
    for (const auto& [first, count] : d_runs) {
        for (; k < place(first); ++k) {
            const bool nearer_below = first > 0 && d_grid.frequency(k) - frequency(first - 1) - 1 <
                                                       frequency(first) - d_grid.frequency(k);
            row[k] = gains[2 * first - (nearer_below ? 1 : 0)];
        }
        std::copy_n(gains + 2 * first, 2 * count, row + k);
        k += 2 * count;
    }
    std::fill(row + k, row + d_grid.subcarriers(), gains[2 * pairs() - 1]);
}

} // namespace gr::isac
