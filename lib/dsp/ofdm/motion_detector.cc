// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/ofdm/motion_detector.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::isac
{

namespace
{

/// The error of the preamble's estimate is alike in all rows too, and may reach this share.
constexpr double still_share = 0.2;

/// A fast channel with long echoes leaves residuals that are alike in no simple way. But they are
/// large from the start, which those of a burst are not, and they grow, unlike those of distortion.
bool runs_away(Span<const float> residuals, float noise_var)
{
    const auto third = static_cast<std::ptrdiff_t>(residuals.size() / 3);
    const float early = std::accumulate(residuals.begin(), residuals.begin() + third, 0.0F);
    const float late = std::accumulate(residuals.end() - third, residuals.end(), 0.0F);
    return early > 4 * noise_var * static_cast<float>(third) && late > 2 * early;
}

} // namespace

PilotPairs::PilotPairs(const Pilots& pilots) : d_before(pilots.count())
{
    const int count = pilots.count();
    for (int row = 1; row < pilots.layout().payload_symbols(); ++row) {
        const Span<const int> earlier = pilots.positions(row - 1);
        int below = 0;
        for (const int place : pilots.positions(row)) {
            while (below + 2 < count && earlier[below + 1] <= place)
                ++below;
            const float beyond = static_cast<float>(place - earlier[below]) /
                                 static_cast<float>(earlier[below + 1] - earlier[below]);
            d_before.emplace_back((row - 1) * count + below, std::clamp(beyond, 0.0F, 1.0F));
        }
    }
}

MotionDetector::MotionDetector(const Pilots& pilots)
    : d_pairs(pilots), d_count(pilots.count()), d_lateness(pilots.layout().payload_symbols())
{
    const auto rows = static_cast<int>(d_lateness.size());
    for (int row = 1; row < rows; ++row)
        d_lateness[row] = std::pow(pilots.layout().payload_time(row), 2);
    const double mean =
        std::accumulate(d_lateness.begin(), d_lateness.end(), 0.0) / std::max(rows - 1, 1);
    for (double& lateness : d_lateness)
        lateness -= mean;

    std::vector<int> last(pilots.layout().grid().subcarriers(), -1);
    for (int pilot = 0; pilots.layout().pilot_shift() != 0 && pilot < rows * d_count; ++pilot) {
        const int place = pilots.positions(pilot / d_count)[pilot % d_count];
        if (const int before = std::exchange(last[place], pilot); before >= 0)
            d_returns.emplace_back(pilot, before);
    }
}

double MotionDetector::score_of_returns(Span<const Complex> errors) const
{
    double excess = 0, variance = 1e-120;
    for (const auto& [pilot, before] : d_returns) {
        const std::complex<double> turn = errors[pilot] * std::conj(errors[before]);
        excess += turn.real() - still_share * std::norm(errors[pilot]);
        variance += std::norm(turn) / 2;
    }
    return d_returns.empty() ? -HUGE_VAL : excess / std::sqrt(variance);
}

/// In standard deviations of what noise alone gives.
double MotionDetector::score(Span<const Complex> errors) const
{
    double alike = 0, size = 0, growth = 0, variance = 1e-120, growth_variance = 1e-120;
    for (int row = 1; row < static_cast<int>(d_lateness.size()); ++row) {
        double sum = 0, squares = 0;
        for (int pilot = row * d_count; pilot < (row + 1) * d_count; ++pilot) {
            const std::complex<double> turn = d_pairs.turn(errors, pilot);
            sum += turn.real();
            squares += std::norm(turn) / 2;
            size += std::norm(errors[pilot]);
        }
        alike += sum;
        variance += squares;
        growth += sum * d_lateness[row];
        growth_variance += squares * d_lateness[row] * d_lateness[row];
    }
    return std::max((alike - still_share * size) / std::sqrt(variance),
                    growth / std::sqrt(growth_variance));
}

bool MotionDetector::finds_motion(Span<const Complex> errors, Span<const float> residuals,
                                  float noise_var)
{
    if (d_resting > 0) {
        --d_resting;
        return false;
    }
    // What is 40 dB under the signal harms no scheme, and the tracker would do no better.
    const auto add_power = [](float sum, Complex error) { return sum + std::norm(error); };
    if (std::accumulate(errors.begin(), errors.end(), 0.0F, add_power) <
        1e-4F * static_cast<float>(errors.size()))
        return false;
    // Chance passes 4 once in 30,000 frames. The running mean deviates by 0.26, and finds a motion
    // that is too slight to show in one frame.
    constexpr double alone = 4, in_the_mean = 1.2;
    const double now = std::max(score(errors), score_of_returns(errors));
    d_mean_score += ((now > -alone ? std::min(now, alone) : -alone) - d_mean_score) / 8;
    return now > alone || d_mean_score > in_the_mean || runs_away(residuals, noise_var);
}

void MotionDetector::rest()
{
    // The search that has proved it false took as long as two or three frames.
    d_resting = 32;
    d_mean_score = 0;
}

} // namespace gr::isac
