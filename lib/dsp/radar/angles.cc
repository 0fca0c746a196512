// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/angles.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include <algorithm>
#include <utility>

namespace gr::isac::radar
{
namespace
{

/// Bounds the search of pairs. It covers a line of 40 wavelengths.
constexpr int most_grid_angles = 1024;
/// A second wave must raise the log-likelihood by this, which noise does in about one cell of 10⁴.
constexpr double least_evidence = 12;
/// Angles whose log-likelihoods differ by less are equally good.
constexpr double tie = 2;
/// Two waves that are more alike, a tenth of a beam apart, fit only with huge and opposed
/// amplitudes.
constexpr double most_likeness = 0.97;
/// That of an angle which may be anywhere in a half plane.
constexpr double most_deviation = 0.9;

} // namespace

/// Waves at given angles, with their best amplitudes, in whitened noise.
template <int count>
struct AngleFinder::Fit {
    Angles<count> angles;
    Eigen::Matrix<Complex64, count, 1> amplitudes;
    double misfit = 0; ///< Minus the log-likelihood.
    /// Gauss-Newton's step, and the inverse of Fisher's information on the angles.
    Angles<count> step;
    Eigen::Matrix<double, count, count> covariance;

    Wave wave(int index, double inflation = 1) const
    {
        const double deviation = std::sqrt(inflation * covariance(index, index));
        return {std::remainder(angles[index], 2 * pi),
                deviation < most_deviation ? deviation : most_deviation, amplitudes[index]};
    }
};

AngleFinder::AngleFinder(const Plan& plan)
    : d_places(plan.antennas, 2), d_widest(plan.config.max_angle_deg * pi / 180)
{
    const double radians = 2 * pi * plan.frequency / speed_of_light_mps;
    for (int antenna = 0; antenna < plan.antennas; ++antenna) {
        const auto [x, y] = plan.config.positions_m[antenna];
        d_places.row(antenna) << radians * x, radians * y;
    }
}

bool AngleFinder::use(AntennaSet live)
{
    if (std::exchange(d_live, live) == live)
        return d_grid.cols() > 0;
    Eigen::RowVector2d axis(0, 0), origin(0, 0);
    for (int a = 0; a < d_places.rows(); ++a)
        for (int b = 0; b < a; ++b)
            if (live[a] && live[b] && (d_places.row(a) - d_places.row(b)).norm() > axis.norm()) {
                origin = d_places.row(b);
                axis = d_places.row(a) - origin;
            }
    const double aperture = axis.norm();
    Eigen::RowVector2d normal = Eigen::RowVector2d(-axis.y(), axis.x()) / aperture;
    if (std::pair(normal.y(), normal.x()) < std::pair(0.0, 0.0))
        normal = -normal;
    // Antennas within a twentieth of a wavelength of a line tell front from back too seldom.
    bool is_line = true;
    for (int antenna = 0; antenna < d_places.rows(); ++antenna)
        is_line &= !live[antenna] || std::abs(normal.dot(d_places.row(antenna) - origin)) < pi / 10;
    const double front = std::atan2(normal.x(), normal.y());
    d_low = is_line ? std::max(-d_widest, front - pi / 2) : -d_widest;
    d_high = is_line ? std::min(d_widest, front + pi / 2) : d_widest;

    // An eighth of a beam, and 4 degrees at most.
    const double count = std::ceil((d_high - d_low) * std::max(4 * aperture, 45.0) / pi);
    d_step = (d_high - d_low) / count;
    d_grid.resize(d_places.rows(), count <= most_grid_angles ? static_cast<int>(count) : 0);
    for (int index = 0; index < d_grid.cols(); ++index)
        d_grid.col(index) = steering(grid_angle(index));
    return d_grid.cols() > 0;
}

AntennaVector AngleFinder::steering(double angle) const
{
    const Eigen::RowVector2d toward(std::sin(angle), std::cos(angle));
    AntennaVector phasors(d_places.rows());
    for (int antenna = 0; antenna < phasors.size(); ++antenna)
        phasors[antenna] = d_live[antenna] ? std::polar(1.0, toward.dot(d_places.row(antenna))) : 0;
    return phasors;
}

template <int count>
AngleFinder::Fit<count> AngleFinder::evaluate(const AntennaVector& seen,
                                              const Angles<count>& angles) const
{
    using Columns = Eigen::Matrix<Complex64, Eigen::Dynamic, count, 0, most_radar_antennas, count>;
    using Square = Eigen::Matrix<Complex64, count, count>;
    Columns waves(seen.size(), count), slopes(seen.size(), count);
    for (int k = 0; k < count; ++k) {
        const Eigen::RowVector2d across(std::cos(angles[k]), -std::sin(angles[k]));
        AntennaVector phasors = steering(angles[k]);
        waves.col(k) = d_whitener.lazyProduct(phasors);
        for (int antenna = 0; antenna < phasors.size(); ++antenna)
            phasors[antenna] *= Complex64(0, across.dot(d_places.row(antenna)));
        slopes.col(k) = d_whitener.lazyProduct(phasors);
    }
    Square gram = waves.adjoint().lazyProduct(waves);
    gram.diagonal() *= 1 + 1e-12;
    const Columns duals = waves.lazyProduct(Square(gram.inverse()));
    Fit<count> fit{angles, duals.adjoint().lazyProduct(seen), 0, {}, {}};
    const AntennaVector rest = seen - waves.lazyProduct(fit.amplitudes);
    fit.misfit = rest.squaredNorm();

    // Only what no change of the amplitudes can give tells of the angles.
    const Square shared = duals.adjoint().lazyProduct(slopes);
    slopes = (slopes - waves.lazyProduct(shared)) * fit.amplitudes.asDiagonal();
    Eigen::Matrix<double, count, count> information =
        2 * slopes.adjoint().lazyProduct(slopes).real();
    information.diagonal().array() += 1e-9;
    fit.covariance = information.inverse();
    fit.step = fit.covariance * Angles<count>(2 * slopes.adjoint().lazyProduct(rest).real());
    return fit;
}

template <int count>
AngleFinder::Fit<count> AngleFinder::descend(const AntennaVector& seen,
                                             const Angles<count>& start) const
{
    constexpr int most_steps = 40;
    const bool is_circle = d_high - d_low >= 2 * pi;
    const auto within = [&](const Angles<count>& angles) -> Angles<count> {
        return is_circle ? angles : angles.cwiseMax(d_low).cwiseMin(d_high).eval();
    };
    Fit<count> best = evaluate<count>(seen, within(start));
    double reach = d_step;
    for (int step = 0; step < most_steps; ++step) {
        const double length = best.step.cwiseAbs().maxCoeff();
        if (!(std::min(length, reach) > 1e-6))
            break;
        const Angles<count> angles =
            within(best.angles + best.step * std::min(1.0, reach / length));
        const Fit<count> next = evaluate<count>(seen, angles);
        reach =
            next.misfit < best.misfit ? std::min(2 * reach, d_step) : std::min(reach, length) / 3;
        if (next.misfit < best.misfit)
            best = next;
    }
    return best;
}

AngleFinder::Fit<1> AngleFinder::fit_one(const AntennaVector& seen)
{
    d_outputs = d_beams.adjoint().lazyProduct(seen);
    const int last = static_cast<int>(d_outputs.size()) - 1;
    const auto power = [&](int index) { return std::norm(d_outputs[std::clamp(index, 0, last)]); };
    const auto cost = [](const Fit<1>& fit) {
        return fit.misfit + tie * std::abs(fit.wave(0).angle) / pi;
    };
    // The grid misses the top of a lobe by 5% at most.
    Eigen::Index top = 0;
    const double least = 0.9 * d_outputs.cwiseAbs2().maxCoeff(&top);
    Fit<1> best = descend<1>(seen, Angles<1>(grid_angle(static_cast<int>(top))));
    for (int index = 0; index <= last; ++index)
        if (index != top && power(index) > least && power(index) >= power(index - 1) &&
            power(index) >= power(index + 1))
            if (const auto other = descend<1>(seen, Angles<1>(grid_angle(index)));
                cost(other) < cost(best))
                best = other;
    return best;
}

// Two starts: the grid's best pair, which suits like waves, and the best partner of the lone fit,
// which suits a weak wave beside a strong one.
AngleFinder::Fit<2> AngleFinder::fit_two(const AntennaVector& seen, double first)
{
    const auto best_partner = [&](const AntennaVector& beam, int end) {
        const Complex64 output = beam.dot(seen);
        std::pair<double, int> best(0, 0);
        for (int index = 0; index < end; ++index) {
            const Complex64 overlap = d_beams.col(index).dot(beam);
            const double added =
                std::norm(d_outputs[index] - overlap * output) / (1 + 1e-6 - std::norm(overlap));
            best = std::max(best, {std::norm(output) + added, index});
        }
        return best;
    };
    const int count = static_cast<int>(d_outputs.size());
    Angles<2> pair(first, first + d_step);
    double most = 0;
    for (int index = 1; index < count; ++index)
        if (const auto [power, other] = best_partner(d_beams.col(index), index); power > most) {
            most = power;
            pair << grid_angle(index), grid_angle(other);
        }
    const AntennaVector beam = d_whitener.lazyProduct(steering(first)).normalized();
    const Fit<2> like = descend<2>(seen, pair);
    const Fit<2> unlike = descend<2>(seen, {first, grid_angle(best_partner(beam, count).second)});
    const Fit<2>& best = like.misfit < unlike.misfit ? like : unlike;

    // Each wave by itself then chooses among its grating lobes.
    for (int k = 0; k < 2; ++k) {
        const AntennaVector other = steering(best.angles[1 - k]) * best.amplitudes[1 - k];
        pair[k] = fit_one(seen - d_whitener.lazyProduct(other)).angles[0];
    }
    const Fit<2> nearer = descend<2>(seen, pair);
    return nearer.misfit < best.misfit + tie ? nearer : best;
}

AntennaVector AngleFinder::whiten(const AntennaVector& amplitudes, AntennaMatrix covariance)
{
    const int antennas = static_cast<int>(amplitudes.size());
    d_whitener.setIdentity(antennas, antennas);
    for (int antenna = 0; antenna < antennas; ++antenna)
        if (!d_live[antenna]) {
            covariance.row(antenna).setZero();
            covariance.col(antenna).setZero();
            covariance(antenna, antenna) = 1;
            d_whitener(antenna, antenna) = 0;
        }
    covariance.llt().matrixL().solveInPlace(d_whitener);
    d_beams = d_whitener.lazyProduct(d_grid);
    d_beams.colwise().normalize();
    return d_whitener.lazyProduct(amplitudes);
}

bool AngleFinder::is_one_wave(const AntennaVector& amplitudes, const AntennaMatrix& covariance)
{
    return fit_one(whiten(amplitudes, covariance)).misfit < usual_misfit() + least_evidence;
}

int AngleFinder::find(const AntennaVector& amplitudes, const AntennaMatrix& covariance,
                      std::array<Wave, 2>& waves)
{
    const AntennaVector seen = whiten(amplitudes, covariance);
    const Fit<1> one = fit_one(seen);
    // Two waves have six real unknowns, which the six numbers of three antennas always fit.
    if (one.misfit > least_evidence && d_live.count() >= 4) {
        const Fit<2> two = fit_two(seen, one.angles[0]);
        const Complex64 overlap = steering(two.angles[0]).dot(steering(two.angles[1]));
        if (one.misfit - two.misfit > least_evidence &&
            std::norm(overlap) < most_likeness * std::pow(d_live.count(), 2)) {
            waves = {two.wave(0), two.wave(1)};
            return 2;
        }
    }
    // What is too much for noise shows that the echo is no single wave, and counts as noise.
    const double expected = usual_misfit();
    waves[0] = one.wave(0, one.misfit > expected + least_evidence ? one.misfit / expected : 1);
    return 1;
}

} // namespace gr::isac::radar
