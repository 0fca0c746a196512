// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/apfbm/format.h>
#include <gnuradio/isac/core/kernel.h>

#include <functional>
#include <memory>

namespace gr::isac
{

/// What an ApfbmReceiver makes of a frame's rows.
struct ApfbmEstimate {
    /// ln P(1)/P(0), in planes: `llr[bit * labels.size() + pair]`, with the leading bit first.
    std::vector<float> llr;
    std::vector<std::uint8_t> labels;
    std::vector<std::uint8_t> group_phases;
    /// The received Jones vectors, two values per pair, free of the channel and all phases.
    std::vector<Complex> symbols;
    /// The CSI: one gain per subcarrier, at the time of the first row.
    std::vector<Complex> channel;
    float noise_var = 0;
    /// Relative, and positive if the transmitter's clock is the faster. 0 as published.
    double clock_error = 0;
};

/// Data and CSI from unequalised APFBM rows, with no pilots and no side information, after
/// Yang et al., "Amplitude-Phase-Frequency Block Modulation for OFDM-ISAC", and Raheli,
/// Polydoros and Tzou, "Per-Survivor Processing".
class ApfbmReceiver : public Kernel
{
public:
    enum class Method {
        /// Algorithms 2 to 4 of Yang et al., on each row alone.
        published,
        /// Removes the phase slope, detects the data first, combines the rows, and then searches
        /// the group phases with a channel predictor for each survivor. A channel that moves is
        /// followed from row to row. Its mean turn per row must stay under pi / phases.
        per_survivor
    };
    /// Given LLRs, replaces the labels by the right ones and returns true, or returns false.
    using Decoder = std::function<bool(Span<const float> llr, Span<std::uint8_t> labels)>;

    ApfbmReceiver(const ApfbmFormat& format, int rows, Method method);
    ApfbmReceiver(const ApfbmReceiver& other);
    ApfbmReceiver& operator=(const ApfbmReceiver&) = delete;
    ~ApfbmReceiver();

    const ApfbmFormat& format() const;
    /// The result is valid until the next call. Values that are NaN or above 1e9 count as 0.
    /// With `per_survivor`, the CSI rests on the decoder's labels; and where it fails or is
    /// absent, the data are detected again, coherently.
    const ApfbmEstimate& process(Span<const Complex> rows, const Decoder& decoder = {});
    /// After process(): each pair's own estimate of the gain of its first subcarrier, unsmoothed.
    void block_gains(Span<Complex> gains) const;
    /// The rows that were sent, given their labels and the channel of `lead` symbols earlier.
    void reconstruct(Span<const Complex> rows, Span<const std::uint8_t> labels,
                     Span<const Complex> channel, double lead, Span<Complex> sent);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::isac
