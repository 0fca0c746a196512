// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/pace.h"
#include "dsp/schemes/apfbm/pairs.h"

namespace gr::isac::apfbm
{
namespace
{

constexpr int most_probes = 32, pairs_per_probe = 4;
/// Beyond this difference the nearest group phase is often the wrong one, and hides the change.
constexpr double largest_difference = 0.04;

} // namespace

PaceMeter::PaceMeter(const ApfbmFormat& format, int rows)
    : d_format(format), d_rows(rows),
      d_probes(std::min(format.pairs() / pairs_per_probe, most_probes)), d_gains(rows * d_probes)
{
}

double PaceMeter::measure(const Complex* values, const std::uint8_t* labels)
{
    if (d_rows < 4)
        return 0;
    const Jones* jones = d_format.constellation().jones().data();
    const int pairs = d_format.pairs(), size = d_format.group_size();
    for (int probe = 0; probe < d_probes; ++probe) {
        int first = probe * pairs / d_probes;
        first -= first % size % pairs_per_probe;
        const int end = std::min(first + pairs_per_probe, d_format.first_pair(first / size + 1));
        for (int row = 0; row < d_rows; ++row) {
            Complex sum;
            for (int pair = row * pairs + first; pair < row * pairs + end; ++pair)
                sum += match(jones[labels[pair]], values + 2 * pair);
            d_gains[row * d_probes + probe] = sum;
        }
    }
    const double noise = difference(1);
    double change = 0;
    int lag = 1;
    // Eight phases lie half as far apart as four.
    const double largest = largest_difference / (d_format.phases() > 4 ? 4 : 1);
    while (4 * lag <= d_rows && change < largest / 4)
        change = difference(lag *= 2) - noise;
    // The mean of n squared noises scatters by 1 / sqrt(n) of itself. A change of under a third of
    // the noise costs less than following it would.
    const double scatter = 1 / std::sqrt((d_rows - lag) * d_probes);
    const double least = noise * std::max(6 * scatter, 0.33) + 10 * least_noise_var;
    return change > std::min(least, largest / 4 + 6 * scatter * noise)
               ? std::sqrt(change / (lag * lag - 1))
               : 0;
}

double PaceMeter::difference(int lag) const
{
    float power = 1e-20F, squares = 0;
    for (std::size_t late = lag * d_probes, early = 0; late < d_gains.size(); ++late, ++early) {
        const Complex product = d_gains[late] * std::conj(d_gains[early]);
        const Complex turn = d_format.turn(nearest_phase(product, d_format.phases()));
        power += std::norm(d_gains[late]);
        squares += std::norm(d_gains[late] - turn * d_gains[early]);
    }
    return squares / power;
}

} // namespace gr::isac::apfbm
