// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/follower.h"
#include "dsp/schemes/apfbm/pairs.h"

namespace gr::isac::apfbm
{
namespace
{

/// Windows share so many rows, since a fit is poorest at its ends.
constexpr int overlap = 6;

} // namespace

ChannelFollower::ChannelFollower(const ApfbmFormat& format, int rows)
    : d_format(format), d_rows(rows), d_window(std::min(rows, Shapes::most_rows)),
      d_width(2 * format.pairs()), d_shapes(d_window), d_march(format, d_window),
      d_smoother(format.grid()), d_weights(Shapes::most * d_width),
      d_raw(format.grid().subcarriers()), d_smooth(d_raw.size()), d_channel(rows * d_width)
{
}

float ChannelFollower::process(const Rows& rows, double pace, const Complex* guide, double lead)
{
    const float noise_var = measure_noise(rows);
    const Shapes& shapes = d_shapes.at(pace);
    for (int next = 0, first = -1; first + d_window < d_rows; next += Shapes::most_rows - overlap) {
        first = std::min(next, d_rows - d_window);
        const Rows window = rows.from(d_format, first);
        Complex* gains = &d_channel[first * d_width];
        // A later window begins where the one before has left the channel.
        const PhaseMarch::Guide before{gains, 0}, given{guide, pace * lead};
        d_march.search(window, shapes, noise_var, first > 0 ? before : given);
        for (int round = 0, turned = 1; round < 2 && turned; ++round) {
            fit(window, shapes, noise_var, gains);
            turned = 0;
            for (int index = 0; index < d_window; ++index) {
                const Rows row = window.from(d_format, index);
                turned += remove_group_phases(d_format, row.labels, gains + index * d_width,
                                              row.values, row.group_phases);
            }
        }
    }
    return residual(rows);
}

float ChannelFollower::measure_noise(const Rows& rows) const
{
    const Jones* jones = d_format.constellation().jones().data();
    const int count = d_rows * d_format.pairs(), step = count > 10'000 ? 5 : 1;
    double sum = 0;
    for (int pair = 0; pair < count; pair += step)
        sum += miss(jones[rows.labels[pair]], rows.values + 2 * pair);
    return std::max<float>(sum * step / count, 10 * least_noise_var);
}

void ChannelFollower::fit(const Rows& window, const Shapes& shapes, float noise_var,
                          Complex* channel)
{
    // A subcarrier that was sent with little energy leans on the other one of its pair. Its own
    // share counts twice, since it holds half of the energy in the mean.
    const Jones* jones = d_format.constellation().jones().data();
    for (int k = 0; k < d_window * d_width; k += 2) {
        const Jones& x = jones[window.labels[k / 2]];
        const Complex* y = window.values + k;
        const Complex joint = match(x, y), own = 2 * x[0].real() * (y[0] - joint * x[0].real());
        channel[k] = joint + own;
        channel[k + 1] = joint - own;
    }
    const int count = shapes.count(noise_var);
    const auto used = shapes.values.topLeftCorner(d_window, count);
    Eigen::Map<Eigen::MatrixXf> rows(reinterpret_cast<float*>(channel), 2 * d_width, d_window);
    Eigen::Map<Eigen::MatrixXf> weights(reinterpret_cast<float*>(d_weights.data()), 2 * d_width,
                                        count);
    weights.noalias() = rows * used;
    for (int shape = 0; shape < count; ++shape) {
        d_format.scatter(&d_weights[shape * d_width], d_raw.data());
        d_smoother.process(d_raw, 2 * noise_var, d_smooth);
        d_format.gather(d_smooth.data(), &d_weights[shape * d_width]);
    }
    rows.noalias() = weights * used.transpose();
}

float ChannelFollower::residual(const Rows& rows) const
{
    const Jones* jones = d_format.constellation().jones().data();
    double sum = 0;
    for (std::size_t k = 0; k < d_channel.size(); k += 2) {
        const Jones& x = jones[rows.labels[k / 2]];
        sum += std::norm(rows.values[k] - d_channel[k] * x[0].real()) +
               std::norm(rows.values[k + 1] - d_channel[k + 1] * x[1]);
    }
    return std::max<float>(sum / d_channel.size(), least_noise_var);
}

} // namespace gr::isac::apfbm
