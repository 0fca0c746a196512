// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/channel_fitter.h"
#include "dsp/ofdm/vectors.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <algorithm>
#include <numeric>

namespace gr::isac
{
namespace
{

/// The work grows with the square of the terms that a window needs, and so with its length's.
constexpr int longest_window = 48;
/// Rows at the ends of a window that are left to its neighbours, which have cells on both sides.
constexpr int overlap = 8;
/// Terms are left out while their power is under this share of the noise.
constexpr double negligible = 0.015;
/// The solver stops when what is left adds about this share to the noise.
constexpr double tolerance = 0.01;

/// A matrix over the terms, which lives on the stack.
using Square = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor,
                             DelaySolver::most_terms, DelaySolver::most_terms>;
using Column = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, DelaySolver::most_terms>;

Column column(const float* values, int terms)
{
    Column result(terms);
    std::copy_n(values, terms, result.data());
    return result;
}

int probed_subcarriers(const Pilots& pilots, int rows)
{
    std::vector<bool> probed(pilots.layout().grid().subcarriers());
    for (int row = 0; row < rows; ++row)
        for (const int place : pilots.positions(row))
            probed[place] = true;
    return static_cast<int>(std::count(probed.begin(), probed.end(), true));
}

} // namespace

ChannelFitter::ChannelFitter(const Pilots& pilots)
    : d_pilots(pilots), d_width(pilots.layout().grid().subcarriers()),
      d_rows(pilots.layout().payload_symbols()), d_window(std::min(d_rows, longest_window)),
      d_probed(probed_subcarriers(pilots, d_window)), d_solver(pilots.layout().grid()),
      d_row_starts(d_rows + 1), d_estimate(d_window * d_width), d_anchor(d_width), d_turns(d_width),
      d_steps(d_width)
{
}

// At the top, inter-carrier interference is 17 dB under the signal. At the bottom a path turns by
// 2 degrees in a frame of the default length.
double ChannelFitter::width(int rung) const
{
    return 0.12 * std::pow(1.6, rung + 1 - rungs);
}

const ChannelFitter::Basis& ChannelFitter::prior(int rung)
{
    Basis& basis = d_priors.at(rung);
    if (basis.terms > 0)
        return basis;
    const int size = d_window + 1;
    const auto time = [&](int i) { return i ? d_pilots.layout().payload_time(i - 1) : 0; };
    Eigen::MatrixXd covariance(size, size);
    for (int i = 0; i < size; ++i)
        for (int j = 0; j < size; ++j) {
            const double angle = 2 * pi * width(rung) * (time(i) - time(j));
            covariance(i, j) = i == j ? 1 : std::sin(angle) / angle;
        }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> parts(covariance);
    const auto energy = [&](int q) { return parts.eigenvalues()[size - 1 - q]; };
    while (basis.terms < std::min(size, DelaySolver::most_terms) &&
           energy(basis.terms) > 1e-6 * size)
        ++basis.terms;
    for (int i = 0; i < size; ++i)
        for (int q = 0; q < basis.terms; ++q)
            basis.values.push_back(
                static_cast<float>(parts.eigenvectors()(i, size - 1 - q) * std::sqrt(energy(q))));
    return basis;
}

void ChannelFitter::add_cell(const HeardPayload& heard, const Motion& motion, int row, int place,
                             Complex sent, float precision)
{
    const FrameLayout& layout = d_pilots.layout();
    const double turn = motion.turn + motion.drift * layout.grid().frequency(place);
    const Complex back =
        std::polar(precision, static_cast<float>(-turn * layout.payload_time(row)));
    d_cells.push_back({place, std::norm(sent) * precision,
                       heard.rows[row * d_width + place] * std::conj(sent) * back});
}

void ChannelFitter::use_pilots(const HeardPayload& heard, const Motion& motion,
                               Span<const float> weights)
{
    d_cells.clear();
    for (int row = 0; row < d_rows; ++row) {
        for (int i = 0; i < d_pilots.count(); ++i)
            add_cell(heard, motion, row, d_pilots.positions(row)[i], d_pilots.values(row)[i],
                     weights[d_cells.size()]);
        d_row_starts[row + 1] = d_cells.size();
    }
}

// Any rotation of the sequences describes the same channel. Each basis is the one that is
// orthogonal over its cells, as the solver wants it.
void ChannelFitter::choose_bases(const Motion& motion, int first, float anchor_weight)
{
    const Basis& all = prior(motion.rung);
    const auto plain = [&](int time) { return column(all.at(time), all.terms); };
    Square dense = anchor_weight * static_cast<double>(d_width) * plain(0) * plain(0).transpose();
    Square sparse = Square::Zero(all.terms, all.terms);
    for (int row = 0; row < d_window; ++row) {
        double weight = 0;
        for (const Cell& cell : cells(first + row))
            weight += cell.weight;
        (is_dense(first + row) ? dense : sparse).noalias() +=
            weight * plain(row + 1) * plain(row + 1).transpose();
    }
    const double snr = std::accumulate(d_snrs.begin(), d_snrs.end(), 0.0);
    const auto rotate = [&](const Square& from, const Square& gram, double least, Basis& basis) {
        const Eigen::SelfAdjointEigenSolver<Square> axes(Square(from.transpose() * gram * from));
        basis.terms =
            std::max(static_cast<int>((axes.eigenvalues().array() * snr > least).count()), 1);
        const Square turn = from * axes.eigenvectors().rightCols(basis.terms);
        basis.values.clear();
        for (int time = 0; time <= d_window; ++time)
            for (int q = 0; q < basis.terms; ++q)
                basis.values.push_back(static_cast<float>(turn.col(q).dot(plain(time))));
    };
    const Square identity = Square::Identity(all.terms, all.terms);
    const double least = negligible * d_window * d_pilots.count();
    rotate(identity, dense, least, d_dense);
    // What the dense rows leave open depends on a path's SNR, for which the mean stands.
    const auto paths =
        std::count_if(d_snrs.begin(), d_snrs.end(), [&](float one) { return one > 1e-3 * snr; });
    const Eigen::LLT<Square> known(Square(identity + dense * (snr / std::max<double>(paths, 1))));
    rotate(known.matrixU().solve(identity), sparse, least, d_open);
}

void ChannelFitter::add_solution(const Basis& basis, float deviation)
{
    std::array<float, DelaySolver::most_terms> scaled{};
    for (int row = 0; row < d_window; ++row) {
        for (int q = 0; q < basis.terms; ++q)
            scaled[q] = basis.at(row + 1)[q] * deviation;
        d_solver.add_to(scaled.data(), &d_estimate[row * d_width]);
    }
}

void ChannelFitter::solve_dense(const Complex* anchor, float anchor_weight, float deviation,
                                int first)
{
    std::fill(d_estimate.begin(), d_estimate.end(), 0);
    bool has_rows = false;
    for (int row = 0; row < d_window; ++row)
        has_rows = has_rows || is_dense(first + row);
    if (!has_rows) {
        // The anchor is smooth already, and fades from row to row as their correlation does.
        for (int row = 0; anchor && row < d_window; ++row) {
            const float correlation = *d_dense.at(row + 1) / *d_dense.at(0);
            vectors::add_blend(anchor, 0, &correlation, 1, &d_estimate[row * d_width], d_width);
        }
        return;
    }
    d_solver.begin(d_dense.terms, d_width);
    if (anchor)
        d_solver.observe_row(anchor, 1 / deviation, d_dense.at(0), anchor_weight);
    for (int row = 0; row < d_window; ++row)
        for (const Cell& cell : is_dense(first + row) ? cells(first + row) : Span<const Cell>())
            d_solver.observe(cell.place, d_dense.at(row + 1), cell.product / deviation,
                             cell.weight);
    d_solver.solve(d_snrs, tolerance * d_window * d_pilots.count());
    add_solution(d_dense, deviation);
}

/// Leaves the dense rows' part in d_estimate, and the pilots' in the solver.
DelaySolver::Fit ChannelFitter::solve(const Complex* anchor, const Motion& motion, int first)
{
    const float deviation = std::sqrt(motion.noise_var), scale = 1 / deviation;
    d_snrs = motion.delay_powers;
    for (float& power : d_snrs)
        power *= scale * scale;
    const auto anchor_weight =
        static_cast<float>(anchor ? d_pilots.layout().preamble_symbols() : 0);
    choose_bases(motion, first, anchor_weight);
    solve_dense(anchor, anchor_weight, deviation, first);

    d_solver.begin(d_open.terms, d_probed);
    double unexplained = 0;
    for (int row = 0; row < d_window; ++row)
        for (const Cell& cell : is_dense(first + row) ? Span<const Cell>() : cells(first + row)) {
            const Complex rest =
                (cell.product - cell.weight * d_estimate[row * d_width + cell.place]) * scale;
            d_solver.observe(cell.place, d_open.at(row + 1), rest, cell.weight);
            unexplained += std::norm(rest) / (cell.weight + 1e-30F);
        }
    DelaySolver::Fit fit = d_solver.solve(d_snrs, tolerance * d_window * d_pilots.count());
    fit.cost += unexplained;
    return fit;
}

double ChannelFitter::cost(const HeardPayload& heard, const Motion& motion)
{
    return solve(heard.channel.data(), motion, 0).cost;
}

const Complex* ChannelFitter::anchor_of(int first, Span<const Complex> gains)
{
    const double row = first - d_pilots.layout().payload_time(0);
    if (row < 0)
        return nullptr;
    const auto below = static_cast<int>(row);
    const auto beyond = static_cast<float>(row - below);
    const std::array weights{1 - beyond, beyond};
    std::fill(d_anchor.begin(), d_anchor.end(), 0);
    vectors::add_blend(&gains[below * d_width], d_width, weights.data(), 2, d_anchor.data(),
                       d_width);
    return d_anchor.data();
}

void ChannelFitter::turn_forward(Motion& motion, Span<Complex> gains)
{
    const FrameLayout& layout = d_pilots.layout();
    double change = 0, power = 1e-60;
    for (int row = 1; row < d_rows; ++row)
        for (const int place : d_pilots.positions(row)) {
            change += std::norm(gains[row * d_width + place] - gains[(row - 1) * d_width + place]);
            power += std::norm(gains[row * d_width + place]);
        }
    motion.doppler_spread = std::sqrt(change / power) / (2 * pi * layout.grid().symbol_length());

    vectors::phase_ramp(layout.grid(), motion.drift * layout.payload_time(0), d_turns.data());
    vectors::phase_ramp(layout.grid(), motion.drift, d_steps.data());
    for (int row = 0; row < d_rows; ++row) {
        const Complex turn(std::polar(1.0, motion.turn * layout.payload_time(row)));
        vectors::mix(&gains[row * d_width], 0, d_turns.data(), turn, &gains[row * d_width],
                     d_width);
        vectors::mix(d_turns.data(), 0, d_steps.data(), 1, d_turns.data(), d_width);
    }
}

double ChannelFitter::fit(const HeardPayload& heard, Motion& motion, Span<Complex> gains)
{
    motion.errors.resize(d_rows);
    for (int first = 0;; first = std::min(first + d_window - 2 * overlap, d_rows - d_window)) {
        const auto fit =
            solve(first ? anchor_of(first, gains) : heard.channel.data(), motion, first);
        add_solution(d_open, std::sqrt(motion.noise_var));
        for (int row = first ? overlap : 0; row < d_window; ++row) {
            std::copy_n(&d_estimate[row * d_width], d_width, &gains[(first + row) * d_width]);
            float& error = motion.errors[first + row] = 0;
            for (int q = 0; q < d_open.terms; ++q)
                error += fit.errors[q] * std::pow(d_open.at(row + 1)[q], 2.0F) * motion.noise_var;
        }
        if (first + d_window == d_rows) {
            turn_forward(motion, gains);
            return std::min(fit.freedom / (d_window * d_pilots.count()), 0.5);
        }
    }
}

void ChannelFitter::refit(const HeardPayload& heard, Span<const Complex> sent, Motion& motion,
                          Span<Complex> gains, Span<float> noise_var)
{
    d_cells.clear();
    for (int row = 0; row < d_rows; ++row) {
        for (int place = 0, cell = row * d_width; place < d_width; ++place, ++cell) {
            noise_var[cell] = std::max(noise_var[cell] - motion.errors[row], noise_var[cell] / 64);
            if (sent[cell] != Complex())
                add_cell(heard, motion, row, place, sent[cell],
                         std::min(motion.noise_var / noise_var[cell], 1.0F));
        }
        d_row_starts[row + 1] = d_cells.size();
    }
    fit(heard, motion, gains);
    for (std::size_t row = 0; row < motion.errors.size(); ++row)
        for (float& cell : noise_var.subspan(row * d_width, d_width))
            cell += motion.errors[row];
}

} // namespace gr::isac
