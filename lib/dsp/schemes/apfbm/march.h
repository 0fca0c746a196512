// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/schemes/apfbm/chain.h"
#include "dsp/schemes/apfbm/shapes.h"

namespace gr::isac::apfbm
{

/// Successive rows: their pairs at unit mean power, their labels, and the phases taken out so far.
struct Rows {
    Complex* values;
    const std::uint8_t* labels;
    std::uint8_t* group_phases;

    Rows from(const ApfbmFormat& format, int row) const
    {
        return {values + 2 * row * format.pairs(), labels + row * format.pairs(),
                group_phases + row * format.groups()};
    }
};

/// The group phases of rows whose channel moves too fast for them to add up.
///
/// The first group's phase is 0 in every row, so the march starts there and goes up the band. One
/// Kalman filter for the weight of each of the Shapes predicts the next group in all rows. The
/// surest row is decided first, and each decision sharpens the prediction of the others. So the
/// march goes around a fade, which hides a group for only some of the rows.
class PhaseMarch
{
public:
    struct Guide {
        const Complex* gains; ///< two per pair, or none
        double change;        ///< RMS, from then to the first row, against the channel's size
    };

    PhaseMarch(const ApfbmFormat& format, int rows);

    /// Takes the group phases out of the rows.
    void search(const Rows& rows, const Shapes& shapes, float noise_var, const Guide& guide);

private:
    /// Real and imaginary parts, for each row or for each shape.
    using Column = Eigen::Matrix<float, Shapes::most_rows, 2>;
    using Weights = Eigen::Matrix<float, Shapes::most, 2>;
    using Phases = std::array<int, Shapes::most_rows>;
    struct Forecast {
        Weights mean = Weights::Zero();
        Eigen::Matrix<float, Shapes::most, 1> variance = decltype(variance)::Zero();
    };
    struct Filter {
        BandModel::State state;
        BandModel::State own; ///< 0 between groups
        BandModel::Matrix covariance;
    };

    const BandModel& choose_model(const Rows& rows, float noise_var);
    void mend_slips(const Rows& rows, float noise_var, const Guide& guide);
    void turn(const Rows& rows, int group, const Phases& phases) const;
    Column gains(const Rows& rows, int first_pair, int count) const;
    /// Of the mean over these pairs.
    Forecast forecast(const BandModel& model, const Shapes& shapes, int first_pair,
                      int count) const;
    /// Takes the phases out of `heard`.
    Phases decide(const Shapes& shapes, const Forecast& expected, float noise_var,
                  Column& heard) const;

    ApfbmFormat d_format;
    int d_rows;
    PhaseChain d_chain;
    std::vector<Filter> d_filters;
    std::vector<Complex> d_gains;
    std::vector<float> d_noise_vars;
    /// For each group, half the log-likelihood of a further turn t is Re(agreement conj(t)).
    std::vector<Complex> d_agreements;
    std::vector<std::uint8_t> d_origins;
    std::vector<std::uint8_t> d_path;
};

} // namespace gr::isac::apfbm
