// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/aligner.h"
#include "dsp/radar/detector.h"
#include "dsp/radar/direct_path.h"
#include "dsp/radar/symbol_cutter.h"

#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/radar/processor.h>

#include <utility>

namespace gr::isac
{

using namespace radar;

namespace
{

/// 13 days at 61.44 MS/s, and far from overflowing a position.
constexpr std::int64_t longest_gap = std::int64_t{1} << 46;

/// Outside these limits a symbol is silence or garbage, and its products would overflow.
bool is_usable(float energy)
{
    return energy > 1e-24F && energy < 1e24F;
}

/// Whether a gap that was filled with zeros reaches into a window.
bool touches_silence(const Complex* window, int size)
{
    constexpr int run = 16; // Half of the smallest FFT; shorter runs occur in coarse integers.
    const auto silent = [](const Complex* first) {
        return std::all_of(first, first + run, [](Complex x) { return x == Complex{}; });
    };
    return silent(window) || silent(window + size - run);
}

} // namespace

struct RadarProcessor::State {
    enum class Input { none, samples, rows };

    State(const OfdmGrid& grid, const RadarConfig& config)
        : plan(grid, config), size(grid.fft_size()), length(grid.symbol_length()),
          reference(size, size + std::max(plan.whole_delay, 0)),
          echoes(plan.antennas, {size, size + std::max(-plan.whole_delay, 0)})
    {
        for (int row = plan.first_tested; row <= plan.last_tested; ++row)
            ranges.push_back(plan.range_m(plan.first_delay + row));
        for (int cell = -plan.fastest_tested; cell <= plan.fastest_tested; ++cell)
            if (2 * cell < plan.symbols)
                velocities.push_back(cell * plan.mps_per_cell);
        map.resize(ranges.size() * velocities.size());
        interval.detections.reserve(2 * Cfar::most_peaks);
    }

    void expect(Input kind, std::size_t sent = 0, std::size_t heard = 0)
    {
        if (sent * plan.antennas != heard)
            refuse("the reference has ", sent, " elements and the echo ", heard,
                   "; give equally many of each, for every antenna");
        if (kind == Input::samples && plan.config.bistatic)
            refuse("a bistatic radar takes rows from a receiver, not samples; use process_symbols");
        if (stream.input != Input::none && stream.input != kind)
            refuse("a stream cannot mix samples and rows; flush or reset the radar between them");
        stream.input = kind;
    }

    int slot() const { return static_cast<int>(stream.symbol % plan.symbols); }

    /// Both streams are cut equally early, so the phase slope that this gives them cancels.
    std::int64_t window_start() const
    {
        return stream.origin + stream.symbol * length + plan.grid.cyclic_prefix() - plan.advance;
    }

    /// Takes the symbols that end before sample `end`, from the chunk at stream.position.
    void cut(Span<const Complex> sent, Span<const Complex> heard, std::int64_t end,
             const Handler& handler)
    {
        const int delay = plan.whole_delay;
        for (auto first = window_start(); first + std::max(delay, 0) + size <= end;
             first = window_start()) {
            if (first + std::min(delay, 0) >= stream.first_sample)
                accept(transform(reference.window(first, stream.position, sent.data()),
                                 imager.reference(slot())),
                       [&](int antenna, float* row) {
                           const Complex* chunk = heard.data() + antenna * sent.size();
                           return transform(
                               echoes[antenna].window(first + delay, stream.position, chunk), row);
                       });
            advance(1, handler);
        }
    }

    /// The first sample of a symbol, once the chunk shows it. A prefix is a run of samples that
    /// return exactly one FFT later, and chance does not make two such runs a symbol apart.
    std::optional<std::int64_t> find_symbol(Span<const Complex> sent)
    {
        const int prefix = plan.grid.cyclic_prefix() - plan.config.window;
        const auto end = stream.position + static_cast<std::int64_t>(sent.size());
        for (auto n = std::max(stream.position, stream.first_sample + size);
             stream.seeking && prefix > 0 && n < end; ++n) {
            if (sent[n - stream.position] == reference.at(n - size, stream.position, sent.data())) {
                ++stream.run;
            } else if (std::exchange(stream.run, 0) == prefix &&
                       std::exchange(stream.run_end, n) == n - length) {
                stream.seeking = false;
                return n;
            }
        }
        return std::nullopt;
    }

    float transform(const Complex* window, float* row)
    {
        if (touches_silence(window, size))
            return 0;
        fft.execute(window);
        return plan.band.from_bins(fft.output(), row);
    }

    /// `fill` writes an antenna's row, and returns its energy.
    template <typename Fill>
    void accept(float reference_energy, const Fill& fill)
    {
        std::array<float*, most_radar_antennas> rows{};
        float energy = 0;
        for (int antenna = 0; antenna < plan.antennas; ++antenna) {
            rows[antenna] = imager.echo(antenna, slot());
            const float part = fill(antenna, rows[antenna]);
            if (!is_usable(reference_energy) || !is_usable(part))
                return;
            energy += part;
        }
        float correction = 1;
        if (plan.config.bistatic)
            correction = aligner.align(imager.reference(slot()), reference_energy,
                                       {rows.data(), std::size_t(plan.antennas)});
        energy *= correction;
        if (!is_usable(energy) || !is_usable(energy / reference_energy))
            return;
        imager.accept(slot(), reference_energy, energy);
        if (plan.config.bistatic)
            direct_path.add(slot(), correction, aligner);
    }

    void advance(std::int64_t symbols, const Handler& handler, bool even_if_empty = true)
    {
        if (slot() + symbols >= plan.symbols)
            finish(handler, even_if_empty);
        stream.symbol += symbols;
    }

    void finish(const Handler& handler, bool even_if_empty)
    {
        int symbols = imager.close();
        if (symbols == 0 && !even_if_empty)
            return;
        interval.cells_tested = interval.crossings = interval.blanked = 0;
        interval.threshold_db = interval.distortion = 0;
        interval.capped = false;
        interval.detections.clear();
        const bool fades = plan.config.bistatic && direct_path.measure(imager);
        if (symbols) {
            interval.distortion = imager.cancel_distortion(detector.noise());
            detector.detect(imager, interval, fades);
            // Only with the echoes cancelled does a burst stand out.
            interval.blanked = imager.blank_interference(detector.least_noise());
            if (interval.blanked) {
                symbols = imager.close();
                interval.detections.clear();
                detector.detect(imager, interval, fades);
            }
            interval.cells_tested = imager.stride() ? map.size() : ranges.size();
        }
        if (plan.config.bistatic)
            direct_path.judge(imager, detector, interval);
        interval.index = stream.symbol / plan.symbols;
        interval.symbols = symbols;
        const double centre = symbols ? imager.centre() : (plan.symbols - 1) / 2.0;
        const double middle = (static_cast<double>(stream.symbol - slot()) + centre + 0.5) * length;
        interval.time_s = (static_cast<double>(stream.origin) + middle) / plan.config.sample_rate;
        // A row holds for its symbol's middle, but an FFT window's middle comes `lag` samples
        // later.
        const double lag = (plan.grid.cyclic_prefix() - 1) / 2.0 - plan.advance;
        const double turn = 2 * pi * lag / length / plan.symbols / plan.mps_per_cell;
        for (RadarDetection& found : interval.detections)
            for (int i = 0; stream.input == Input::samples && i < plan.antennas; ++i)
                found.amplitudes[i] *= Complex(std::polar(1.0, turn * found.velocity_mps));
        imager.clear();
        direct_path.clear();
        handler(interval);
    }

    Plan plan;
    int size;
    int length;
    Imager imager{plan};
    Detector detector{plan};
    Aligner aligner{plan};
    DirectPathMonitor direct_path{plan};
    Fft fft{size, Fft::Direction::forward};
    SymbolCutter reference;
    std::vector<SymbolCutter> echoes;
    std::vector<double> ranges;
    std::vector<double> velocities;
    std::vector<float> map;
    RadarInterval interval;
    struct Stream {
        Input input = Input::none;
        std::int64_t symbol = 0;
        /// The next sample to come, the first since the last gap, and the first of symbol 0.
        std::int64_t position = 0, first_sample = 0, origin = 0;
        /// For find_symbol: the present run, and the end of the last one that was a prefix long.
        std::int64_t run = 0, run_end = -1;
        bool seeking = true;
    } stream;
};

RadarProcessor::RadarProcessor(const OfdmGrid& grid, const RadarConfig& config)
    : d_state(std::make_unique<State>(grid, config))
{
}

RadarProcessor::RadarProcessor(const RadarProcessor& other)
    : Kernel(other), d_state(std::make_unique<State>(*other.d_state))
{
}

RadarProcessor::~RadarProcessor() = default;

void RadarProcessor::process(Span<const Complex> reference, Span<const Complex> echo,
                             const Handler& handler)
{
    State& state = *d_state;
    auto& stream = state.stream;
    state.expect(State::Input::samples, reference.size(), echo.size());
    if (const auto start = state.find_symbol(reference)) {
        state.cut(reference, echo, *start, handler);
        if (const auto late = (*start - stream.origin) % state.length) {
            stream.origin += late;
            state.imager.clear();
            state.direct_path.clear();
        }
    }
    const auto end = stream.position + static_cast<std::int64_t>(reference.size());
    state.cut(reference, echo, end, handler);
    state.reference.keep(stream.position, reference);
    for (std::size_t antenna = 0; antenna < state.echoes.size(); ++antenna)
        state.echoes[antenna].keep(stream.position,
                                   echo.subspan(antenna * reference.size(), reference.size()));
    stream.position = end;
}

void RadarProcessor::process_symbols(Span<const Complex> reference, Span<const Complex> echo,
                                     const Handler& handler)
{
    State& state = *d_state;
    const int width = state.plan.grid.subcarriers();
    if (reference.size() % width)
        refuse("the rows have ", reference.size(), " elements; each must have ", width);
    state.expect(State::Input::rows, reference.size(), echo.size());
    for (std::size_t at = 0; at < reference.size(); at += width) {
        float* sent = state.imager.reference(state.slot());
        state.accept(state.plan.band.from_row(&reference[at], sent), [&](int antenna, float* row) {
            const Complex* heard = &echo[antenna * reference.size() + at];
            return state.plan.band.from_row(heard, row);
        });
        state.advance(1, handler);
    }
}

void RadarProcessor::skip(std::int64_t samples, const Handler& handler)
{
    State& state = *d_state;
    check_range("the number of samples to skip", samples, 0, longest_gap);
    state.expect(State::Input::samples);
    if (samples == 0)
        return;
    const auto next = state.stream.first_sample = state.stream.position += samples;
    const auto behind = next - state.window_start() - std::min(state.plan.whole_delay, 0);
    state.advance(std::max<std::int64_t>(behind + state.length - 1, 0) / state.length, handler,
                  false);
}

void RadarProcessor::skip_symbols(std::int64_t symbols, const Handler& handler)
{
    State& state = *d_state;
    check_range("the number of symbols to skip", symbols, 0, longest_gap >> 15);
    if (state.stream.input == State::Input::samples)
        return skip(symbols * state.length, handler);
    state.stream.first_sample = state.stream.position += symbols * state.length;
    state.advance(symbols, handler, false);
}

void RadarProcessor::resume(const Handler& handler)
{
    skip_symbols(d_state->plan.symbols - d_state->slot(), handler);
    d_state->stream.seeking = true;
}

void RadarProcessor::flush(const Handler& handler)
{
    d_state->finish(handler, false);
    reset();
}

void RadarProcessor::reset()
{
    d_state->imager.reset();
    d_state->detector.reset();
    d_state->aligner.reset();
    d_state->direct_path.reset();
    d_state->stream = {};
}

void RadarProcessor::set_pfa(double pfa)
{
    d_state->detector.cfar().set_pfa(pfa);
}

double RadarProcessor::pfa() const
{
    return d_state->detector.cfar().pfa();
}

const std::vector<double>& RadarProcessor::ranges_m() const
{
    return d_state->ranges;
}

const std::vector<double>& RadarProcessor::velocities_mps() const
{
    return d_state->velocities;
}

Span<const float> RadarProcessor::map()
{
    State& state = *d_state;
    const Plan& plan = state.plan;
    state.detector.restore(state.imager);
    const GridView<Complex> maps = state.imager.maps();
    const int width = static_cast<int>(state.velocities.size()), negative = plan.fastest_tested;
    for (int row = plan.first_tested; row <= plan.last_tested; ++row) {
        const Complex* cells = maps.row(0, row);
        float* out = &state.map[(row - plan.first_tested) * width];
        simd().power(cells + plan.symbols - negative, plan.antennas, maps[0].size(), out, negative);
        simd().power(cells, plan.antennas, maps[0].size(), out + negative, width - negative);
    }
    const float scale = state.interval.symbols ? 1.0F / static_cast<float>(plan.antennas) : 0;
    for (float& cell : state.map)
        cell = scale > 0 ? cell * scale : 0;
    return state.map;
}

} // namespace gr::isac
