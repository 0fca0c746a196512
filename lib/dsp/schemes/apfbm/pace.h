// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/apfbm/format.h>

namespace gr::isac::apfbm
{

/// How fast the channel moves, from rows whose group phases are still unknown.
///
/// The *pace* is the channel's RMS change from one row to the next, against its RMS size: 2 pi
/// times the RMS Doppler shift times the symbol's duration. Two rows that are `lag` apart differ by
/// (pace * lag)^2 and by noise, which is the same at every lag and so drops out.
class PaceMeter
{
public:
    PaceMeter(const ApfbmFormat& format, int rows);

    /// `values` are the rows' pairs. Returns 0 unless the change stands out of the noise.
    double measure(const Complex* values, const std::uint8_t* labels);

private:
    /// The mean square difference at the best group phase, against the mean power.
    double difference(int lag) const;

    ApfbmFormat d_format;
    int d_rows;
    /// A few groups across the band are enough.
    int d_probes;
    std::vector<Complex> d_gains;
};

} // namespace gr::isac::apfbm
