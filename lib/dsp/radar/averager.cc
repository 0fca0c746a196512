// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/averager.h"

#include <Eigen/Core>

#include <algorithm>

namespace gr::isac::radar
{
namespace
{

using Part = Eigen::Map<Eigen::ArrayXf>;
using ConstPart = Eigen::Map<const Eigen::ArrayXf>;

} // namespace

RowStore::RowStore(const Plan& plan, int rows)
    : d_antennas(plan.antennas), d_size(std::size_t{2} * plan.pitch),
      d_values(d_size * (1 + d_antennas) * rows)
{
}

void RowStore::lend(int place, Row& row)
{
    row.reference = &d_values[d_size * (1 + d_antennas) * place];
    for (int antenna = 0; antenna < d_antennas; ++antenna)
        row.echoes[antenna] = row.reference + d_size * (1 + antenna);
}

Averager::Averager(const Plan& plan)
    : d_pitch(plan.pitch), d_sums(plan.antennas, {Floats(2 * plan.pitch), Floats(plan.pitch)})
{
}

void Averager::add(const Row& symbol)
{
    for (std::size_t antenna = 0; antenna < d_sums.size(); ++antenna)
        if (Sums& sums = d_sums[antenna]; symbol.heard[antenna] > 0) {
            simd().correlate(symbol.reference, symbol.echoes[antenna], sums.cross.data(),
                             sums.energy.data(), d_pitch);
            ++sums.count;
        }
    ++d_count;
    d_nepers += symbol.level.nepers;
    d_noise_share += symbol.level.noise_share;
    d_is_new |= symbol.level.is_new;
}

void Averager::clear()
{
    for (Sums& sums : d_sums) {
        std::fill(sums.cross.begin(), sums.cross.end(), 0.0F);
        std::fill(sums.energy.begin(), sums.energy.end(), 0.0F);
        sums.count = 0;
    }
    d_count = 0;
    d_nepers = d_noise_share = 0;
    d_is_new = false;
}

PathLevel Averager::level() const
{
    return {static_cast<float>(d_nepers / d_count), static_cast<float>(d_noise_share / d_count),
            d_is_new};
}

void Averager::channel(int antenna, float* row) const
{
    const Sums& sums = d_sums[antenna];
    const float* energy = sums.energy.data();
    // An empty subcarrier of a reference in samples holds their rounding errors.
    const float least = 1e-8F * ConstPart(energy, d_pitch).maxCoeff();
    for (const int part : {0, d_pitch}) {
        Part(row + part, d_pitch) = ConstPart(&sums.cross[part], d_pitch) /
                                    ConstPart(energy, d_pitch).max(std::max(least, 1e-36F));
        for (int i = 0; i < d_pitch; ++i)
            row[part + i] = energy[i] > least ? row[part + i] : 0;
    }
}

void Averager::write(Row& row) const
{
    const Sums& most = *std::max_element(d_sums.begin(), d_sums.end(),
                                         [](auto& a, auto& b) { return a.count < b.count; });
    Part root(row.reference, d_pitch);
    root = (ConstPart(most.energy.data(), d_pitch) / static_cast<float>(most.count)).sqrt();
    std::fill_n(row.reference + d_pitch, d_pitch, 0.0F);
    row.sent = root.square().sum();
    for (std::size_t antenna = 0; antenna < d_sums.size(); ++antenna) {
        float* echo = row.echoes[antenna];
        channel(static_cast<int>(antenna), echo);
        simd().multiply(echo, row.reference, echo, d_pitch);
        row.heard[antenna] = Part(echo, 2 * d_pitch).square().sum();
    }
    row.symbols = d_count;
    row.level = level();
}

} // namespace gr::isac::radar
