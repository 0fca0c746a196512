// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/schemes/apfbm/band_model.h"

namespace gr::isac::apfbm
{

BandModel::BandModel(const ApfbmFormat& format, double spread)
    : d_spread(spread), d_step_of_pair(format.pairs())
{
    // Stages with a and b low-passes before them have the covariance C(a + b, a) / 2^(a + b).
    const auto covariance = [](int a, int b) {
        return std::tgamma(a + b + 1) / (std::tgamma(a + 1) * std::tgamma(b + 1) * (1 << (a + b)));
    };
    for (int i = 0; i < order; ++i)
        for (int j = 0; j < order; ++j)
            d_stationary[i][j] =
                covariance(order - 1 - i, order - 1 - j) / covariance(order - 1, order - 1);
    d_steps.push_back(make_step(2));
    for (const auto& run : format.runs())
        if (run.first > 0) {
            d_step_of_pair[run.first] = static_cast<int>(d_steps.size());
            d_steps.push_back(
                make_step(format.frequency(run.first) - format.frequency(run.first - 1)));
        }
}

BandModel::Matrix BandModel::carry(const Vector& taps, const Matrix& covariance)
{
    Matrix half{}, whole{};
    for (int i = 0; i < order; ++i)
        for (int k = 0; i + k < order; ++k)
            for (int j = 0; j < order; ++j)
                half[j][i] += taps[k] * covariance[i + k][j];
    for (int i = 0; i < order; ++i)
        for (int k = 0; i + k < order; ++k)
            for (int j = 0; j < order; ++j)
                whole[i][j] += taps[k] * half[i + k][j];
    return whole;
}

BandModel::Step BandModel::make_step(int subcarriers) const
{
    const double decay = subcarriers * 2 * pi * d_spread * std::sqrt(2 * order - 3);
    Step step{};
    for (int k = 0; k < order; ++k)
        step.taps[k] = std::exp(-decay) * std::pow(decay, k) / std::tgamma(k + 1);
    std::copy(step.taps.begin(), step.taps.end(), step.rounded_taps.begin());
    const Matrix kept = carry(step.taps, d_stationary);
    for (int i = 0; i < order; ++i)
        for (int j = 0; j < order; ++j)
            step.noise[i][j] = d_stationary[i][j] - kept[i][j];
    return step;
}

void BandModel::predict(int pair, Matrix& covariance) const
{
    const Step& next = step(pair);
    covariance = carry(next.taps, covariance);
    for (int i = 0; i < order; ++i)
        for (int j = 0; j < order; ++j)
            covariance[i][j] += next.noise[i][j];
}

BandModel::Update BandModel::observe(int pair, double noise_var, Matrix& covariance) const
{
    predict(pair, covariance);
    const Vector first = covariance[0];
    const double precision = 1 / (first[0] + noise_var);
    Update update{step(pair).rounded_taps, {}, static_cast<float>(precision)};
    for (int i = 0; i < order; ++i) {
        update.gain[i] = static_cast<float>(first[i] * precision);
        for (int j = 0; j < order; ++j)
            covariance[i][j] -= first[i] * first[j] * precision;
    }
    return update;
}

} // namespace gr::isac::apfbm
