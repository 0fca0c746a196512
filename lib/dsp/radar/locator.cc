// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/locator.h"

#include <algorithm>

namespace gr::isac::radar
{
namespace
{

constexpr double degree = pi / 180;
/// At 25 dB over the noise, the leakage's phase errs by 2 degrees.
constexpr double least_leakage_snr = 316;
/// Levels that have moved by 6 dB against one another are those of other antennas or cables.
constexpr double most_level_change = 4;

} // namespace

Locator::Locator(const Plan& plan) : d_config(plan.config), d_finder(plan) {}

const char* Locator::prepare(const RadarInterval& interval, const SpatialNoise& noise,
                             AntennaSet live)
{
    if (!d_config.calibrated)
        return "the phases of the radio's channels are not calibrated; run gr_isac calibrate with "
               "the same channels, rate and frequency";
    if (live.count() < 2)
        return "only one antenna works; check the cables of the others";
    if (!d_finder.use(live))
        return "the antennas are too many wavelengths apart to search all angles; check the "
               "[array] table, whose unit is the metre, or lower radar.max_angle_deg";
    d_turns.setOnes(d_config.antennas);
    // The gain is taken to err as much as the phase.
    d_errors.setConstant(d_config.antennas, 2 * std::pow(d_config.phase_error_deg * degree, 2));
    if (!d_config.leakage_phase_deg.empty())
        if (const char* reason = restore_phases(interval, noise, live))
            return reason;
    // Where the dynamic range sets the threshold, the maps' own noise is only rounding.
    d_shape = d_turns.asDiagonal() * noise.covariance() * d_turns.conjugate().asDiagonal();
    if (const double total = d_shape.trace().real(); total > 0 && !interval.capped)
        d_shape *= static_cast<double>(live.count()) / total;
    else
        d_shape.setIdentity();
    d_shape.diagonal().array() += 1e-6;
    return nullptr;
}

const char* Locator::restore_phases(const RadarInterval& interval, const SpatialNoise& noise,
                                    AntennaSet live)
{
    AntennaVector wanted(d_config.antennas);
    if (d_config.bistatic && !d_config.transmitter_angle_deg)
        return "a bistatic radar takes its channels' phases from the direct path; give that "
               "path's angle as radar.transmitter_angle_deg";
    if (d_config.bistatic)
        wanted = d_finder.steering(d_config.transmitter_angle_deg.value_or(0) * degree);
    const bool has_levels = !d_config.bistatic && !d_config.leakage_gain_db.empty();
    double least = HUGE_VAL, most = 0;
    for (int antenna = 0; antenna < d_config.antennas; ++antenna) {
        if (!live[antenna])
            continue;
        const Complex64 heard = interval.leakage[antenna];
        if (!(std::norm(heard) > least_leakage_snr * noise.power(antenna)))
            return "the leakage or direct path, which holds the channels' calibration, is under "
                   "25 dB on an antenna; check radar.delay_samples, or raise the transmit gain";
        if (!d_config.bistatic)
            wanted[antenna] = std::polar(1.0, d_config.leakage_phase_deg[antenna] * degree);
        d_turns[antenna] = wanted[antenna] * std::abs(heard) / heard;
        d_errors[antenna] += noise.power(antenna) / std::norm(heard);
        const double change =
            has_levels ? std::norm(heard) / std::pow(10, d_config.leakage_gain_db[antenna] / 10)
                       : 1;
        least = std::min(least, change);
        most = std::max(most, change);
    }
    if (most > most_level_change * least)
        return "the leakage is not that of the calibration, so antennas or cables have changed; "
               "run gr_isac calibrate again";
    return nullptr;
}

AntennaVector Locator::restored(const RadarDetection& found) const
{
    const Eigen::Map<const Eigen::VectorXcf> heard(found.amplitudes.data(), d_config.antennas);
    return heard.cast<Complex64>().cwiseProduct(d_turns);
}

AntennaMatrix Locator::covariance(const RadarDetection& found) const
{
    // Neither range nor Doppler is fitted so well that amplitudes hold to more than 80 dB.
    AntennaMatrix sum = found.amplitude_variance * d_shape;
    sum.diagonal().array() += found.power * (d_errors.array() + 1e-8);
    return sum;
}

bool Locator::may_be_one_wave(const RadarDetection& found, const RadarInterval& interval,
                              const SpatialNoise& noise, AntennaSet antennas)
{
    if (prepare(interval, noise, antennas))
        return true;
    // Two echoes leave 3% of their power or more. A calibration that is 2° worse must not look
    // alike.
    AntennaMatrix errors = covariance(found);
    errors.diagonal().array() += 0.002 * found.power;
    return d_finder.is_one_wave(restored(found), errors);
}

void Locator::locate(RadarInterval& interval, const SpatialNoise& noise, AntennaSet live)
{
    interval.why_no_angles.clear();
    const bool is_void = interval.symbols == 0 || interval.reference_lost;
    if (d_config.antennas == 1 || (is_void && d_config.calibrated))
        return;
    if (const char* reason = prepare(interval, noise, live)) {
        interval.why_no_angles = reason;
        return;
    }
    const auto view = [&](RadarDetection& of) {
        return Eigen::Map<Eigen::VectorXcf>(of.amplitudes.data(), d_config.antennas);
    };
    auto& detections = interval.detections;
    for (std::size_t index = 0, end = detections.size(); index < end; ++index) {
        RadarDetection found = detections[index];
        const AntennaVector amplitudes = restored(found);
        view(found) = amplitudes.cast<Complex>();
        std::array<Wave, 2> waves;
        const int targets = d_finder.find(amplitudes, covariance(found), waves);
        for (int k = 0; k < targets; ++k) {
            RadarDetection& target = k ? detections.emplace_back() : detections[index];
            target = found;
            place(target, waves[k]);
            if (targets == 1)
                break;
            target.power = std::norm(waves[k].amplitude);
            target.snr_db += 10 * std::log10(target.power / found.power);
            view(target) = (waves[k].amplitude * d_finder.steering(waves[k].angle)).cast<Complex>();
        }
    }
    std::sort(detections.begin(), detections.end(),
              [](const auto& a, const auto& b) { return a.power > b.power; });
}

// A bistatic target lies on the ellipse whose foci are the two radios.
void Locator::place(RadarDetection& found, const Wave& wave) const
{
    found.angle_deg = wave.angle / degree;
    found.angle_std_deg = wave.deviation / degree;
    double distance = std::max(found.range_m, 0.0);
    if (d_config.bistatic) {
        if (!d_config.baseline_m || !d_config.transmitter_angle_deg)
            return;
        const double baseline = *d_config.baseline_m, path = baseline + distance;
        const double along =
            baseline * std::cos(wave.angle - *d_config.transmitter_angle_deg * degree);
        distance = distance > 0 ? distance * (path + baseline) / (2 * (path - along)) : 0;
    }
    found.x_m = distance * std::sin(wave.angle);
    found.y_m = distance * std::cos(wave.angle);
}

} // namespace gr::isac::radar
