// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/ici_canceller.h"
#include "dsp/ofdm/vectors.h"

#include <algorithm>

namespace gr::isac
{

IciCanceller::IciCanceller(const OfdmGrid& grid)
    : d_grid(grid), d_to_time(grid.fft_size(), Fft::Direction::inverse),
      d_to_bins(grid.fft_size(), Fft::Direction::forward), d_times(grid.fft_size()),
      d_row(grid.subcarriers())
{
    std::fill_n(d_to_time.input(), grid.fft_size(), Complex());
}

void IciCanceller::prepare(const Cells& payload, Span<const Complex> sent, int backoff)
{
    const int size = d_grid.fft_size();
    for (int n = 0; n < size; ++n)
        d_times[n] =
            static_cast<float>(((n + backoff) % size - (size - 1) / 2.0) / d_grid.symbol_length());
    const auto received = payload.received[0], gains = payload.channel[0];
    const auto noise_var = payload.noise_var[0];
    d_guess.assign(sent.begin(), sent.end());
    for (std::size_t cell = 0; cell < sent.size(); ++cell)
        if (sent[cell] == Complex())
            d_guess[cell] = received[cell] * std::conj(gains[cell]) /
                            (std::norm(gains[cell]) + noise_var[cell]);
}

float IciCanceller::cancel(Span<Complex> rows, Span<const Complex> gains, Span<float> noise_var)
{
    const int size = d_grid.fft_size(), width = d_grid.subcarriers();
    const int count = static_cast<int>(rows.size()) / width;
    float removed = 0;
    for (int row = 0; count > 1 && row < count; ++row) {
        const int before = std::max(row - 1, 0), after = std::min(row + 1, count - 1);
        for (int k = 0; k < width; ++k)
            d_row[k] =
                (gains[after * width + k] - gains[before * width + k]) * d_guess[row * width + k];
        d_grid.to_bins(d_row.data(), 1 / static_cast<float>(after - before), d_to_time.input(),
                       size);
        d_to_time.execute();
        std::transform(d_times.begin(), d_times.end(), d_to_time.output(), d_to_bins.input(),
                       std::multiplies<>());
        d_to_bins.execute();
        d_grid.from_bins(d_to_bins.output(), size, 1 / static_cast<float>(size), d_row.data());
        for (int k = 0; k < width; ++k)
            rows[row * width + k] -= d_row[k];
        removed += vectors::sum_squares(d_row.data(), 0, width).power;
    }
    removed /= static_cast<float>(rows.size());
    for (float& cell : noise_var)
        cell = std::max(cell - removed, cell / 4);
    return removed;
}

} // namespace gr::isac
