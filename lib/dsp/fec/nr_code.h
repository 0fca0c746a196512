// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "quasi_cyclic.h"

namespace gr::isac::fec
{

/// The part of an NR mother code that one (k, n) uses.
///
/// The graph's bits are the k information bits, fillers up to the end of their column, and parity.
/// Columns that hold only fillers, and rows whose parity is not sent, are left out.
struct NrCode {
    NrCode(int information_bits, int sent_bits, bool puncture);

    int k;
    int n;
    int punctured;
    int information_columns;
    /// How many different bits are sent; those after them repeat the word from its start.
    int distinct;
    QuasiCyclicGraph graph;
    /// Parity column i is the sum of the circulants in element i, which use only earlier columns.
    std::vector<CirculantRow> parity_sums;
};

int nr_largest_k(double rate);

} // namespace gr::isac::fec
