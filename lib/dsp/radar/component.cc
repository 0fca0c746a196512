// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/component.h"

#include <algorithm>

namespace gr::isac::radar
{
namespace
{

constexpr int most_iterations = 8;
/// With clutter removed, a slower echo differs from this one only in amplitude.
constexpr double slowest_cells = 0.2;

using Triple = std::array<Complex64, 3>;

Complex64 inner(const Triple& a, const Triple& b)
{
    return a[0] * std::conj(b[0]) + a[1] * std::conj(b[1]) + a[2] * std::conj(b[2]);
}

/// Three cells of a response, and the part of its slope that no change of amplitude can give.
struct Basis {
    template <typename Index>
    Basis(const Response& response, const Index& index)
    {
        for (int i = 0; i < 3; ++i) {
            value[i] = response.value[index(i)];
            slope[i] = response.slope[index(i)];
        }
        value_energy = inner(value, value).real() + 1e-30;
        const Complex64 overlap = inner(slope, value) / value_energy;
        for (int i = 0; i < 3; ++i)
            slope[i] -= overlap * value[i];
        slope_energy = inner(slope, slope).real() + 1e-30;
    }

    Triple value, slope;
    double value_energy, slope_energy;
};

/// Sidelobes swing like a sine, whose slope peaks where it has its nulls.
float envelope(const Response& response, int index, float cells_per_lobe)
{
    const float scale = cells_per_lobe / static_cast<float>(pi);
    return std::norm(response.value[index]) + std::norm(response.slope[index] * scale);
}

} // namespace

Component::Component(const Plan& plan)
    : d_first_delay(plan.first_delay), d_rows(plan.rows), d_columns(plan.symbols),
      d_oversampling(plan.oversampling), d_doppler_lobe(plan.doppler_window.main_lobe()),
      d_row_step(
          std::max<int>(1, std::lround(plan.oversampling * plan.range_window.main_lobe() / 2.5))),
      d_range(plan.rows), d_doppler(plan.symbols)
{
}

Component::Patch Component::read_patch(Imager& imager) const
{
    Patch patch;
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            patch[i][j] = imager.map()[patch_row(i) * d_columns + patch_column(j)];
    return patch;
}

void Component::respond(Imager& imager)
{
    const double slowest = slowest_cells * d_stride;
    if (imager.clutter() == Clutter::remove && std::abs(d_echo.doppler) < slowest)
        d_echo.doppler = std::copysign(slowest, d_echo.doppler);
    imager.range_response(d_echo.delay, d_range);
    imager.doppler_response(d_echo.doppler, d_doppler);
}

// Gauss-Newton steps in delay and Doppler, with the amplitude solved for at each. The response is
// a product of its axes, so the two steps are independent.
void Component::descend(Imager& imager, const Patch& patch, double tolerance)
{
    for (int iteration = 0;; ++iteration) {
        const Basis range(d_range, [&](int i) { return patch_row(i); });
        const Basis doppler(d_doppler, [&](int j) { return patch_column(j); });
        const auto project = [&](const Triple& rows, const Triple& columns) {
            Triple sums;
            for (int i = 0; i < 3; ++i)
                sums[i] = inner({patch[i][0], patch[i][1], patch[i][2]}, columns);
            return inner(sums, rows);
        };
        const Complex64 amplitude =
            project(range.value, doppler.value) / (range.value_energy * doppler.value_energy);
        d_echo.amplitude = Complex(amplitude);
        const auto step = [&](Complex64 projection, double energy, double cell) {
            const double cells =
                (projection * std::conj(amplitude)).real() / (std::norm(amplitude) * energy) / cell;
            return std::isfinite(cells) ? std::clamp(cells, -0.5, 0.5) : 0.0;
        };
        const double later = step(project(range.slope, doppler.value),
                                  range.slope_energy * doppler.value_energy, d_row_step);
        const double faster = step(project(range.value, doppler.slope),
                                   range.value_energy * doppler.slope_energy, d_column_step);
        if (iteration == most_iterations || std::hypot(later, faster) < tolerance)
            return;
        const double delay = d_first_delay + d_row;
        const double column = 2 * d_column < d_columns ? d_column : d_column - d_columns;
        d_echo.delay =
            std::clamp(d_echo.delay + later * d_row_step, delay - d_row_step, delay + d_row_step);
        d_echo.doppler = std::clamp(d_echo.doppler + faster * d_column_step,
                                    column - 1.5 * d_column_step, column + 1.5 * d_column_step);
        respond(imager);
    }
}

void Component::fit(Imager& imager, int row, int column)
{
    d_row = row;
    d_column = column;
    d_stride = imager.stride();
    d_column_step =
        std::min(d_stride * std::max(1, d_doppler_lobe / 2), std::max(1, d_columns / 3));
    d_echo.delay = d_first_delay + row;
    d_echo.doppler = 2 * column < d_columns ? column : column - d_columns;
    respond(imager);
    descend(imager, read_patch(imager), 1e-3);
}

float Component::refit(Imager& imager, Component& spare)
{
    Patch patch = read_patch(imager);
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            patch[i][j] += value(patch_row(i), patch_column(j));
    spare = *this;
    descend(imager, patch, 1e-6);
    // Both in one pass over the map, which is larger than the cache.
    const int rows = d_columns == 1 ? d_rows : 1;
    for (int row = 0; row < d_rows; row += rows) {
        spare.add_to_rows(imager, 1, row, row + rows);
        add_to_rows(imager, -1, row, row + rows);
    }
    float change = 0;
    for (int i = 0; i < 3; ++i) {
        for (int j = 0; j < 3; ++j) {
            const int row = patch_row(i), column = patch_column(j);
            change = std::max(change, std::norm(value(row, column) - spare.value(row, column)));
        }
    }
    return change;
}

void Component::add_to(Imager& imager, float sign) const
{
    add_to_rows(imager, sign, 0, d_rows);
}

void Component::add_to_rows(Imager& imager, float sign, int first, int end) const
{
    const Complex amplitude = sign * d_echo.amplitude;
    if (d_columns == 1)
        return add_scaled(amplitude * d_doppler.value[0], &d_range.value[first],
                          imager.map() + first, end - first);
    for (int row = first; row < end; ++row)
        add_scaled(amplitude * d_range.value[row], d_doppler.value.data(),
                   imager.map() + row * d_columns, d_columns);
}

void Component::measure_misfit(Imager& imager)
{
    float most = 0;
    for (const auto& cells : read_patch(imager))
        for (const Complex cell : cells)
            most = std::max(most, std::norm(cell));
    d_misfit = std::sqrt(most);
}

float Component::range_envelope(int row) const
{
    float most = 0;
    for (const int step : {-d_row_step, 0, d_row_step})
        most = std::max(most,
                        envelope(d_range, std::clamp(row + step, 0, d_rows - 1), d_oversampling));
    return std::sqrt(most);
}

float Component::doppler_envelope(int column) const
{
    float most = 0;
    for (const int step : {-d_column_step, 0, d_column_step})
        most = std::max(most, envelope(d_doppler, wrap(column + step, d_columns), d_stride));
    return std::sqrt(most);
}

} // namespace gr::isac::radar
