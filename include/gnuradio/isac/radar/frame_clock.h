// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/ofdm/frame_layout.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace gr::isac
{

/// Keeps a bistatic radar's time from one good frame to the next. The sample count misses an
/// overflow and the sequence number misses a pause, so whichever says longer counts.
class FrameClock
{
public:
    struct Gap {
        std::int64_t frames = 0;  ///< Lost, by the sequence numbers.
        std::int64_t symbols = 0; ///< At most 2^31, which is what a radar skips at once.
    };

    explicit FrameClock(const FrameLayout& layout) : d_layout(layout) {}

    /// What is missing before the frame that begins at sample `start`.
    Gap advance(std::uint32_t stream_id, std::uint32_t sequence, std::int64_t start)
    {
        if (!d_last && d_passed == 0)
            d_origin = start;
        const Stamp last =
            d_last.value_or(Stamp{stream_id, sequence, d_origin - d_layout.samples()});
        d_last = {stream_id, sequence, start};
        // A step back is a transmitter that repeats, and no loss.
        const auto step = static_cast<std::int32_t>(sequence - last.sequence);
        const std::int64_t lost = stream_id == last.stream_id && step > 1 ? step - 1 : 0;
        const auto idle = static_cast<double>(start - last.start - d_layout.samples());
        const std::int64_t pause = std::llround(idle / d_layout.grid().symbol_length());
        const auto missing =
            std::max(pause, lost * d_layout.symbols()) - std::exchange(d_passed, 0);
        return {lost, std::clamp<std::int64_t>(missing, 0, std::int64_t{1} << 31)};
    }

    /// The blank symbols that stand for a frame that failed, so that the radar can say at once that
    /// it has no reference. advance() leaves them out of its gap. Before the first good frame, only
    /// a long run of failures starts the clock.
    int pass_bad_frame(std::int64_t start)
    {
        constexpr int long_run = 16;
        if (!d_last && d_passed == 0) {
            if (++d_early_failures < long_run)
                return 0;
            d_origin = start;
        }
        // Up to this frame's start, which a false preamble cannot push past the next good frame.
        const std::int64_t since = d_last ? d_last->start + d_layout.samples()
                                          : d_origin - d_layout.grid().symbol_length();
        const auto due = (start - since) / d_layout.grid().symbol_length() - d_passed;
        const auto blank = std::clamp<std::int64_t>(due, 0, 2 * d_layout.symbols());
        d_passed += blank;
        return static_cast<int>(blank);
    }

    /// The sample at which the radar's time began.
    std::int64_t origin() const { return d_origin; }
    void reset() { *this = FrameClock(d_layout); }

private:
    struct Stamp {
        std::uint32_t stream_id, sequence;
        std::int64_t start;
    };

    FrameLayout d_layout;
    std::optional<Stamp> d_last;
    std::int64_t d_origin = 0;
    /// Blank symbols since the last good frame.
    std::int64_t d_passed = 0;
    int d_early_failures = 0;
};

} // namespace gr::isac
