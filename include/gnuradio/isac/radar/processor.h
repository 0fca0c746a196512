// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/kernel.h>
#include <gnuradio/isac/ofdm/grid.h>
#include <gnuradio/isac/radar/config.h>

#include <functional>
#include <memory>
#include <tuple>
#include <vector>

namespace gr::isac
{

struct RadarDetection {
    double range_m;      ///< Bistatic: path length in excess of the direct path.
    double velocity_mps; ///< The rate of range_m.
    double snr_db;       ///< Peak over the noise around it, after integration.
    double power;        ///< Echo over reference power; bistatic: over the direct path's.
    /// The echo over the reference, at the carrier and at RadarInterval::time_s; bistatic: over the
    /// first antenna's direct path. Their mean square is `power`.
    RadarAmplitudes amplitudes{};

    /// A structured binding takes the first four members.
    template <std::size_t index>
    double get() const
    {
        return std::array{range_m, velocity_mps, snr_db, power}[index];
    }
};

struct RadarInterval {
    std::int64_t index = 0;
    double time_s = 0; ///< The middle of the symbols integrated, which ranges refer to.
    int symbols = 0;   ///< Those integrated, without the missing ones.
    int cells_tested = 0;
    int crossings = 0;       ///< Cells over the threshold; a cancelled echo counts once.
    double threshold_db = 0; ///< The threshold over the CFAR's estimate of the noise.
    std::vector<RadarDetection> detections; ///< Strongest first.
    int blanked = 0; ///< Symbols that were left out because another transmitter hit them.
    /// The images and the amplifier's distortion that were cancelled, over the echo's power.
    double distortion = 0;
    /// Whether RadarConfig::dynamic_range_db, and not the noise, has set the threshold.
    bool capped = false;
    /// Bistatic: no frame was decoded, or the direct path was no good reference. There are then no
    /// detections, which does not mean that there are no targets.
    bool reference_lost = false;
    /// Bistatic: the standard deviation of the direct path's level.
    double fading_db = 0;
};

/// An OFDM radar: symbols in, detections out, for every `symbols` symbols. A symbol that is
/// silent or not finite in either input is missing: it keeps its place in time and gets no weight.
class RadarProcessor : public Kernel
{
public:
    /// Called for each finished interval. It may call map(), and nothing that feeds the radar.
    using Handler = std::function<void(const RadarInterval&)>;

    RadarProcessor(const OfdmGrid& grid, const RadarConfig& config);
    RadarProcessor(const RadarProcessor& other);
    RadarProcessor& operator=(const RadarProcessor&) = delete;
    ~RadarProcessor();

    /// Takes equally many samples of the reference and, one antenna after another, of the echo.
    /// Symbols follow one another from sample 0, unless the reference's prefixes lie elsewhere.
    void process(Span<const Complex> reference, Span<const Complex> echo, const Handler& handler);
    /// Takes whole rows of subcarriers instead. A stream is all samples or all rows.
    void process_symbols(Span<const Complex> reference, Span<const Complex> echo,
                         const Handler& handler);
    /// Passes over what both streams lost. Intervals wholly inside the gap are not reported.
    void skip(std::int64_t samples, const Handler& handler);
    void skip_symbols(std::int64_t symbols, const Handler& handler);
    /// Passes over a gap of unknown length: ends the interval, and finds the symbols anew.
    void resume(const Handler& handler);
    /// Ends the stream: processes the unfinished interval, if it has a symbol, and resets.
    void flush(const Handler& handler);
    void reset();

    void set_pfa(double pfa);
    double pfa() const;

    /// The axes of the tested cells, both rising.
    const std::vector<double>& ranges_m() const;
    const std::vector<double>& velocities_mps() const;
    /// The last interval's power in those cells, one range after another, on the scale of
    /// RadarDetection::power. Cancelled echoes stand in it as ideal peaks; leakage does not.
    Span<const float> map();

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::isac

template <>
struct std::tuple_size<gr::isac::RadarDetection> : std::integral_constant<std::size_t, 4> {
};
template <std::size_t index>
struct std::tuple_element<index, gr::isac::RadarDetection> {
    using type = double;
};
