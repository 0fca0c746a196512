// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

#include <algorithm>
#include <vector>

namespace gr::isac::radar
{

/// Gives windows of a stream that arrives in chunks, copying only those that straddle chunks.
class SymbolCutter
{
public:
    /// A window may start up to `history` samples before the current chunk.
    SymbolCutter(int size, int history) : d_size(size), d_ring(history) {}

    /// The window from sample `first`, given the chunk that starts at sample `position`. A copy
    /// goes into `spare`.
    const Complex* window(std::int64_t first, std::int64_t position, const Complex* chunk,
                          Complex* spare) const
    {
        if (first >= position)
            return chunk + (first - position);
        const std::size_t old = std::min<std::size_t>(position - first, d_size);
        const std::size_t start = first % d_ring.size();
        const std::size_t head = std::min(old, d_ring.size() - start);
        std::copy_n(&d_ring[start], head, spare);
        std::copy_n(d_ring.data(), old - head, spare + head);
        std::copy_n(chunk, d_size - old, spare + old);
        return spare;
    }

    /// One sample, likewise.
    Complex at(std::int64_t index, std::int64_t position, const Complex* chunk) const
    {
        return index >= position ? chunk[index - position] : d_ring[index % d_ring.size()];
    }

    /// Remembers the end of a chunk.
    void keep(std::int64_t position, Span<const Complex> chunk)
    {
        const std::size_t count = std::min(chunk.size(), d_ring.size());
        const Complex* from = chunk.end() - count;
        const std::size_t start = (position + chunk.size() - count) % d_ring.size();
        const std::size_t head = std::min(count, d_ring.size() - start);
        std::copy_n(from, head, &d_ring[start]);
        std::copy_n(from + head, count - head, d_ring.data());
    }

private:
    std::size_t d_size;
    std::vector<Complex> d_ring;
};

} // namespace gr::isac::radar
