// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/aligner.h"
#include "dsp/radar/antenna_monitor.h"
#include "dsp/radar/clutter_memory.h"
#include "dsp/radar/csi_collector.h"
#include "dsp/radar/detector.h"
#include "dsp/radar/direct_path.h"
#include "dsp/radar/leakage.h"
#include "dsp/radar/locator.h"
#include "dsp/radar/overlap.h"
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
    /// Stands for the reference where an antenna's number is asked.
    static constexpr int sender = -1;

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
        interval.antennas = plan.antennas;
        while (ffts.size() < std::size_t(imager.team().members()))
            ffts.emplace_back(size, Fft::Direction::forward);
    }

    Echoes split(Span<const Complex> heard, std::size_t sent) const
    {
        if (sent * plan.antennas != heard.size())
            refuse("the reference has ", sent, " elements and the echo ", heard.size(),
                   "; give equally many of each, for every antenna");
        Echoes parts;
        for (int antenna = 0; antenna < plan.antennas; ++antenna)
            parts.starts[antenna] = heard.data() + antenna * sent;
        return parts;
    }

    void expect(Input kind)
    {
        if (kind == Input::samples && plan.config.bistatic)
            refuse("a bistatic radar takes rows from a receiver, not samples; use process_symbols");
        if (kind == Input::samples && plan.config.csi_period_s)
            refuse("radar.csi_period_s is set, so this radar takes CSI; unset it for samples");
        if (stream.input != Input::none && stream.input != kind)
            refuse("a stream cannot mix samples and rows; flush or reset the radar between them");
        stream.input = kind;
        imager.expect_spill(kind == Input::samples);
    }

    /// The place in the interval of the row that the next symbol belongs to.
    int slot() const
    {
        return static_cast<int>(stream.symbol / plan.symbols_per_row - stream.first_row);
    }
    std::int64_t symbols_left() const
    {
        return (stream.first_row + plan.symbols) * plan.symbols_per_row - stream.symbol;
    }

    /// A row holds for its symbol's middle, but an FFT window's middle comes so many samples later.
    double lag() const
    {
        const bool is_cut = stream.input == Input::samples;
        return is_cut ? (plan.grid.cyclic_prefix() - 1) / 2.0 - plan.advance : 0;
    }
    /// The time of a place in the stream, which counts in symbols.
    double time_s(double symbols) const
    {
        return (static_cast<double>(stream.origin) + symbols * plan.symbol_samples) /
               plan.config.sample_rate;
    }

    /// Both streams are cut equally early, so the phase slope that this gives them cancels.
    std::int64_t window_start() const
    {
        return stream.origin + stream.symbol * length + plan.grid.cyclic_prefix() - plan.advance;
    }

    /// Takes the symbols that end before sample `end`, from the chunk at stream.position.
    void cut(Span<const Complex> sent, const Echoes& heard, std::int64_t end,
             const Handler& handler)
    {
        const int delay = plan.whole_delay;
        const auto start = window_start(), room = end - start - std::max(delay, 0) - size;
        const auto transform = [&](std::int64_t symbol, int antenna, float* row, int member) {
            const auto first = start + symbol * length;
            if (first + std::min(delay, 0) < stream.first_sample)
                return 0.0F;
            Fft& fft = ffts[member];
            const Complex* window =
                antenna == sender
                    ? reference.window(first, stream.position, sent.data(), fft.input())
                    : echoes[antenna].window(first + delay, stream.position, heard.starts[antenna],
                                             fft.input());
            if (touches_silence(window, size))
                return 0.0F;
            fft.execute(window);
            return plan.band.from_bins(fft.output(), row);
        };
        take(room < 0 ? 0 : room / length + 1, transform, handler);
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

    /// Takes the next `count` symbols. fill(symbol, antenna, row, member) writes the row of an
    /// antenna or of the `sender`, and returns its energy. Threads share these calls.
    template <typename Fill>
    void take(std::int64_t count, const Fill& fill, const Handler& handler)
    {
        const bool averages = plan.symbols_per_row > 1;
        for (std::int64_t done = 0; done < count;) {
            const int first = slot(), past = static_cast<int>(stream.symbol % plan.symbols_per_row);
            const bool skips = past >= plan.averaged_symbols;
            const int wanted = averages ? plan.averaged_symbols - past : plan.symbols - first;
            const int room = skips ? plan.symbols_per_row - past : std::min(imager.batch(), wanted);
            const int taken = static_cast<int>(std::min<std::int64_t>(room, count - done));
            if (!skips) {
                imager.team().run(0, taken, [&](int i, int member) {
                    averages ? waiting.lend(i, batch[i]) : lend(first + i, batch[i]);
                    read(batch[i], [&](int antenna, float* row) {
                        return fill(done + i, antenna, row, member);
                    });
                });
                for (int i = 0; i < taken; ++i)
                    if (prepare(batch[i], stream.symbol + i))
                        averages ? averager.add(batch[i]) : accept(first + i, batch[i]);
                if (!averages)
                    imager.digest(first, first + taken);
            }
            done += taken;
            advance(taken, handler);
        }
    }

    /// Points a row at a place of the imager.
    void lend(int at, Row& row)
    {
        row.reference = imager.reference(at);
        for (int antenna = 0; antenna < plan.antennas; ++antenna)
            row.echoes[antenna] = imager.echo(antenna, at);
    }

    /// Leaves an energy of 0 for what is not usable.
    template <typename Fill>
    void read(Row& symbol, const Fill& fill)
    {
        symbol.heard = {};
        symbol.sent = fill(sender, symbol.reference);
        if (!is_usable(symbol.sent))
            return;
        for (const int antenna : imager.live()) {
            float* row = symbol.echoes[antenna];
            const auto& correction = plan.corrections[antenna];
            const float heard = fill(antenna, row) * correction.power_gain;
            symbol.heard[antenna] = is_usable(heard) ? heard : 0;
            if (!correction.row.empty())
                simd().multiply(row, correction.row.data(), row, plan.pitch);
        }
    }

    /// Aligns the stream's symbol `index` and adds it to the CSI. Returns whether it is usable.
    bool prepare(Row& symbol, std::int64_t index)
    {
        if (!is_usable(symbol.sent))
            return false;
        const float correction = plan.config.bistatic ? align(symbol) : 1;
        bool is_heard = false;
        for (const int antenna : imager.live()) {
            float& heard = symbol.heard[antenna];
            heard *= correction;
            if (is_usable(heard) && is_usable(heard / symbol.sent)) {
                is_heard = true;
            } else {
                heard = 0;
                std::fill_n(symbol.echoes[antenna], 2 * plan.pitch, 0.0F);
            }
        }
        if (is_heard && wants_csi)
            csi.add(index, time_s(static_cast<double>(index) + 0.5 + lag() / length), symbol);
        stream.has_news |= is_heard;
        return is_heard;
    }

    float align(Row& symbol)
    {
        Aligner::Rows rows{};
        for (const int antenna : imager.live())
            rows[antenna] = symbol.heard[antenna] > 0 ? symbol.echoes[antenna] : nullptr;
        if (plan.antennas > 1 && !stream.has_news)
            aligner.choose_lead(symbol.reference, symbol.sent, rows);
        const float correction = aligner.align(symbol.reference, symbol.sent, rows);
        symbol.level = {-std::log(correction) / 2, aligner.noise_share(), aligner.is_new()};
        return correction;
    }

    /// Takes a row that lies in its place of the imager.
    void accept(int at, const Row& row)
    {
        imager.accept(at, row.sent, row.heard);
        symbols_in_row[at] = row.symbols;
        if (plan.config.bistatic)
            direct_path.add(at, row.level);
        if (at >= plan.hop)
            overlap.keep(stream.first_row + at, row);
    }

    void finish_row()
    {
        if (!averager.count())
            return;
        Row row;
        lend(slot(), row);
        averager.write(row);
        averager.clear();
        accept(slot(), row);
        imager.digest(slot(), slot() + 1);
    }

    /// Moves on in the stream. Of the intervals that end meanwhile, only the first has symbols.
    void advance(std::int64_t symbols, const Handler& handler, bool even_if_empty = true)
    {
        if (stream.symbol % plan.symbols_per_row + symbols >= plan.symbols_per_row)
            finish_row();
        stream.symbol += symbols;
        csi.advance(stream.symbol);
        if (symbols_left() > 0)
            return;
        const bool is_reported = finish(even_if_empty);
        const auto latest = stream.symbol / plan.symbols_per_row - plan.symbols;
        stream.first_row = (latest / plan.hop + 1) * plan.hop;
        begin_interval();
        if (is_reported)
            handler(interval);
    }

    /// Fills in the detections of an imager that is closed, and returns the rows that it kept.
    int detect(int symbols, bool fades)
    {
        const auto search = [&] {
            interval.detections.clear();
            if (!plan.learns_clutter)
                leakage.measure(imager, interval);
            detector.detect(imager, interval, fades);
        };
        interval.distortion = imager.cancel_distortion(detector.noise());
        if (plan.learns_clutter) {
            leakage.measure(imager, interval);
            clutter.subtract(imager);
        }
        search();
        while (
            antennas.judge(interval, detector.cfar().spatial_noise(), imager.live_set(), locator)) {
            imager.mute(antennas.resting());
            symbols = imager.close();
            search();
        }
        // Only with the echoes cancelled does a burst stand out.
        interval.blanked = imager.blank_interference(detector.least_noise());
        if (interval.blanked) {
            symbols = imager.close();
            search();
        }
        if (plan.learns_clutter)
            clutter.drop_static(imager, interval);
        return symbols;
    }

    void begin_interval()
    {
        imager.clear();
        imager.mute(antennas.resting());
        direct_path.clear();
        stream.has_news = false;
        Row row;
        for (int at = 0; at < overlap.rows(); ++at)
            if (lend(at, row); overlap.recall(stream.first_row + at, row)) {
                accept(at, row);
                imager.digest(at, at + 1);
            }
    }

    /// Forgets all symbols that no interval has reported yet.
    void drop_symbols()
    {
        averager.clear();
        overlap.clear();
        csi.clear();
        begin_interval();
    }

    /// A mean over time weakens an echo that turns meanwhile, and the FFT window's lag turns it.
    Complex64 gain_of_rows(double doppler) const
    {
        const double angle = pi * doppler / plan.symbols / plan.symbols_per_row;
        const int count = plan.averaged_symbols;
        const double size = angle == 0 ? 1 : std::sin(count * angle) / (count * std::sin(angle));
        return size * std::polar(1.0, -2 * angle * lag() / length);
    }

    /// Fills in `interval`, and returns whether it is to be reported.
    bool finish(bool even_if_empty)
    {
        int symbols = imager.close();
        if ((symbols == 0 || !stream.has_news) && !even_if_empty)
            return false;
        interval.cells_tested = interval.crossings = interval.blanked = 0;
        interval.threshold_db = interval.distortion = 0;
        interval.capped = false;
        interval.detections.clear();
        interval.leakage = {};
        interval.leakage_delays_samples = {};
        const bool fades = plan.config.bistatic && direct_path.measure(imager);
        if (symbols) {
            symbols = detect(symbols, fades);
            interval.cells_tested = imager.stride() ? map.size() : ranges.size();
        }
        if (plan.config.bistatic)
            direct_path.judge(imager, detector, interval);
        interval.index = stream.first_row / plan.hop;
        interval.symbols = 0;
        for (int at = 0; symbols && at < plan.symbols; ++at)
            interval.symbols += imager.doppler_weights()[at] > 0 ? symbols_in_row[at] : 0;
        interval.blanked *= plan.averaged_symbols;
        const double centre = symbols ? imager.centre() : (plan.symbols - 1) / 2.0;
        interval.time_s =
            time_s((static_cast<double>(stream.first_row) + centre) * plan.symbols_per_row +
                   plan.averaged_symbols / 2.0);
        for (RadarDetection& found : interval.detections) {
            const Complex64 gain = gain_of_rows(found.velocity_mps / plan.mps_per_cell);
            for (Complex& amplitude : found.amplitudes)
                amplitude *= Complex(1.0 / gain);
            if (plan.averaged_symbols > 1) {
                found.power /= std::norm(gain);
                found.amplitude_variance /= std::norm(gain);
            }
        }
        if (plan.averaged_symbols > 1)
            std::sort(interval.detections.begin(), interval.detections.end(),
                      [](const auto& a, const auto& b) { return a.power > b.power; });
        const AntennaSet live = imager.live_set();
        interval.dead_antennas.clear();
        for (int antenna = 0; antenna < plan.antennas; ++antenna)
            if (!live[antenna])
                interval.dead_antennas.push_back(antenna);
        locator.locate(interval, detector.cfar().spatial_noise(), live);
        antennas.advance(symbols == 0);
        return true;
    }

    Plan plan;
    int size;
    int length;
    Imager imager{plan};
    Detector detector{plan};
    Aligner aligner{plan};
    DirectPathMonitor direct_path{plan};
    LeakageMeter leakage{plan};
    AntennaMonitor antennas;
    Locator locator{plan};
    std::vector<Fft> ffts;
    std::vector<Row> batch = std::vector<Row>(imager.batch());
    /// Where a batch of symbols waits for the averager.
    RowStore waiting{plan, plan.symbols_per_row > 1 ? imager.batch() : 0};
    Averager averager{plan};
    std::vector<int> symbols_in_row = std::vector<int>(plan.symbols);
    Overlap overlap{plan};
    ClutterMemory clutter{plan};
    CsiCollector csi{plan};
    bool wants_csi = false;
    SymbolCutter reference;
    std::vector<SymbolCutter> echoes;
    std::vector<double> ranges;
    std::vector<double> velocities;
    std::vector<float> map;
    RadarInterval interval;
    struct Stream {
        Input input = Input::none;
        /// The next symbol to come, and the interval's first row.
        std::int64_t symbol = 0, first_row = 0;
        /// Whether the interval has a symbol that none before it had.
        bool has_news = false;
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
    process_apart(reference, d_state->split(echo, reference.size()), handler);
}

void RadarProcessor::process_symbols(Span<const Complex> reference, Span<const Complex> echo,
                                     const Handler& handler)
{
    process_symbols_apart(reference, d_state->split(echo, reference.size()), handler);
}

void RadarProcessor::process_apart(Span<const Complex> reference, const Echoes& echoes,
                                   const Handler& handler)
{
    State& state = *d_state;
    auto& stream = state.stream;
    state.expect(State::Input::samples);
    if (const auto start = state.find_symbol(reference)) {
        state.cut(reference, echoes, *start, handler);
        if (const auto late = (*start - stream.origin) % state.length) {
            stream.origin += late;
            state.drop_symbols();
        }
    }
    const auto end = stream.position + static_cast<std::int64_t>(reference.size());
    state.cut(reference, echoes, end, handler);
    state.reference.keep(stream.position, reference);
    for (std::size_t antenna = 0; antenna < state.echoes.size(); ++antenna)
        state.echoes[antenna].keep(stream.position, {echoes.starts[antenna], reference.size()});
    stream.position = end;
}

void RadarProcessor::process_symbols_apart(Span<const Complex> reference, const Echoes& echoes,
                                           const Handler& handler)
{
    State& state = *d_state;
    const int width = state.plan.grid.subcarriers();
    if (reference.size() % width)
        refuse("the rows have ", reference.size(), " elements; each must have ", width);
    state.expect(State::Input::rows);
    const auto copy = [&](std::int64_t symbol, int antenna, float* row, int) {
        const Complex* rows = antenna == State::sender ? reference.data() : echoes.starts[antenna];
        return state.plan.band.from_row(rows + symbol * width, row);
    };
    state.take(static_cast<std::int64_t>(reference.size() / width), copy, handler);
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
    d_state->finish_row();
    d_state->overlap.clear();
    skip_symbols(d_state->symbols_left(), handler);
    d_state->stream.seeking = true;
}

void RadarProcessor::flush(const Handler& handler)
{
    d_state->finish_row();
    d_state->csi.finish_row();
    if (d_state->finish(false))
        handler(d_state->interval);
    reset();
}

void RadarProcessor::reset()
{
    d_state->imager.reset();
    d_state->detector.reset();
    d_state->aligner.reset();
    d_state->antennas.reset();
    d_state->direct_path.reset();
    d_state->clutter.reset();
    d_state->stream = {};
    d_state->drop_symbols();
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
    const auto live = static_cast<float>(plan.antennas - state.interval.dead_antennas.size());
    const float scale = state.interval.symbols ? 1 / live : 0;
    for (float& cell : state.map)
        cell = scale > 0 ? cell * scale : 0;
    return state.map;
}

std::vector<Complex> RadarProcessor::complex_maps()
{
    State& state = *d_state;
    const Plan& plan = state.plan;
    const std::size_t ranges = state.ranges.size(), velocities = state.velocities.size();
    std::vector<Complex> values(plan.antennas * velocities * ranges);
    if (!state.interval.symbols)
        return values;
    state.detector.restore(state.imager);
    const GridView<Complex> maps = state.imager.maps();
    // The imager's phases count from the lowest subcarrier and from the first row.
    std::vector<Complex> to_carrier(ranges);
    for (std::size_t i = 0; i < ranges; ++i) {
        const double delay = plan.first_delay + plan.first_tested + static_cast<double>(i);
        to_carrier[i] = std::polar(1.0, 2 * pi * plan.band.lowest * delay / state.size);
    }
    for (std::size_t index = 0; index < velocities; ++index) {
        const int cell = static_cast<int>(index) - plan.fastest_tested;
        const int column = wrap(cell, plan.symbols);
        const Complex to_middle(
            std::polar(1.0, -2 * pi * cell * state.imager.centre() / plan.symbols) /
            state.gain_of_rows(cell));
        for (int antenna = 0; antenna < plan.antennas; ++antenna) {
            Complex* out = &values[(antenna * velocities + index) * ranges];
            for (int row = plan.first_tested; row <= plan.last_tested; ++row)
                *out++ = maps.row(antenna, row)[column] * to_carrier[row - plan.first_tested] *
                         to_middle;
        }
    }
    return values;
}

void RadarProcessor::collect_csi(bool wanted)
{
    if (std::exchange(d_state->wants_csi, wanted) && !wanted)
        d_state->csi.clear();
}

std::size_t RadarProcessor::csi_waiting() const
{
    return d_state->csi.waiting();
}

RadarCsi RadarProcessor::take_csi()
{
    return d_state->csi.take();
}

const std::vector<double>& RadarProcessor::csi_frequencies_hz() const
{
    return d_state->csi.frequencies_hz();
}

} // namespace gr::isac
