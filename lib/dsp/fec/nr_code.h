// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "quasi_cyclic.h"

namespace gr::isac::fec
{

/// The part of an NR mother code that one (k, n) uses.
/// Columns that hold only fillers, and rows whose parity is not sent, are left out.
struct NrCode : QuasiCyclicCode {
    NrCode(int information_bits, int sent_bits, bool puncture);
};

int nr_largest_k(double rate);

} // namespace gr::isac::fec
