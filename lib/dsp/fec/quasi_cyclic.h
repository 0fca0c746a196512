// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::isac::fec
{

/// A shifted identity matrix: check i of its row takes bit (i + shift) mod lifting of `column`.
struct Circulant {
    int column;
    int shift;
};

using CirculantRow = std::vector<Circulant>;

/// A parity-check matrix made of square blocks of size `lifting`.
struct QuasiCyclicGraph {
    int lifting = 0;
    int columns = 0;
    /// In the order of decoding. No row has a column twice.
    std::vector<CirculantRow> rows;
};

} // namespace gr::isac::fec
