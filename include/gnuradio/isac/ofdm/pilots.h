// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/frame_layout.h>

#include <vector>

namespace gr::isac
{

/// A payload's pilots: a comb of at least four subcarriers, with QPSK values of unit power that
/// change from row to row. With each row the comb moves up by the layout's pilot_shift(), and a
/// pilot that leaves at the top enters at the bottom. Data fill the other subcarriers in order.
class Pilots
{
public:
    explicit Pilots(const FrameLayout& layout);

    const FrameLayout& layout() const { return d_layout; }
    /// The pilots' places in the first row, rising.
    const std::vector<int>& positions() const { return d_positions; }
    /// Their places in any row, rising.
    Span<const int> positions(int row) const
    {
        return {&d_places[row * count()], d_positions.size()};
    }
    int count() const { return static_cast<int>(d_positions.size()); }
    const Complex* values(int row) const { return &d_values[row * count()]; }
    int data_per_row() const { return d_layout.grid().subcarriers() - count(); }
    int data_symbols() const { return data_per_row() * d_layout.payload_symbols(); }

    /// Builds the payload's rows from data_symbols() values.
    void insert(Span<const Complex> data, Span<Complex> rows) const;
    /// Copies the data_per_row() values that are not pilots out of the row of that `index`.
    template <typename T>
    void extract(const T* row, T* data, int index = 0) const
    {
        int from = 0;
        for (const int pilot : positions(index)) {
            data = std::copy(row + from, row + pilot, data);
            from = pilot + 1;
        }
        std::copy(row + from, row + d_layout.grid().subcarriers(), data);
    }

private:
    FrameLayout d_layout;
    std::vector<int> d_positions;
    std::vector<int> d_places;
    std::vector<Complex> d_values;
};

} // namespace gr::isac
