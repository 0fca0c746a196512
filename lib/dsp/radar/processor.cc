// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radar/aligner.h"
#include "dsp/radar/detector.h"
#include "dsp/radar/symbol_cutter.h"

#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/radar/processor.h>

namespace gr::isac
{
namespace
{

constexpr std::int64_t longest_gap = std::int64_t{1} << 46;

/// Outside these limits a symbol is silence or garbage, and its products would overflow.
bool is_usable(float energy)
{
    return energy > 1e-24F && energy < 1e24F;
}

/// Whether a gap that was filled with zeros reaches into a window.
bool touches_silence(const Complex* window, int size)
{
    constexpr int run = 16;
    const auto silent = [](const Complex* first) {
        return std::all_of(first, first + run, [](Complex x) { return x == Complex{}; });
    };
    return silent(window) || silent(window + size - run);
}

} // namespace

class RadarProcessor::Impl
{
public:
    Impl(const OfdmGrid& grid, const RadarConfig& config)
        : d_plan(grid, config), d_imager(d_plan), d_detector(d_plan), d_aligner(d_plan),
          d_fft(grid.fft_size(), Fft::Direction::forward),
          d_reference(grid.fft_size(), grid.fft_size() + std::max(d_plan.whole_delay, 0)),
          d_echo(grid.fft_size(), grid.fft_size() + std::max(-d_plan.whole_delay, 0))
    {
        for (int row = d_plan.first_tested; row <= d_plan.last_tested; ++row)
            d_ranges.push_back(d_plan.range_m(d_plan.first_delay + row));
        for (int cell = -d_plan.fastest_tested; cell <= d_plan.fastest_tested; ++cell)
            if (2 * cell < d_plan.symbols)
                d_velocities.push_back(cell * d_plan.mps_per_cell);
        d_map.resize(d_ranges.size() * d_velocities.size());
        d_interval.detections.reserve(2 * radar::Cfar::most_peaks);
    }

    void process(Span<const Complex> reference, Span<const Complex> echo, const Handler& handler)
    {
        check_same_size(reference, echo);
        expect(Input::samples);
        const int size = d_plan.grid.fft_size(), delay = d_plan.whole_delay;
        const auto end = d_position + static_cast<std::int64_t>(echo.size());
        for (auto first = window_start(); first + std::max(delay, 0) + size <= end;
             first = window_start()) {
            if (first + std::min(delay, 0) >= d_first_sample) {
                const float sent =
                    transform(d_reference.window(first, d_position, reference.data()),
                              d_imager.reference(slot()));
                accept(sent, transform(d_echo.window(first + delay, d_position, echo.data()),
                                       d_imager.echo(slot())));
            }
            advance(1, handler);
        }
        d_reference.keep(d_position, reference);
        d_echo.keep(d_position, echo);
        d_position = end;
    }

    void process_symbols(Span<const Complex> reference, Span<const Complex> echo,
                         const Handler& handler)
    {
        check_same_size(reference, echo);
        const int width = d_plan.grid.subcarriers(), half = d_plan.middle;
        if (echo.size() % width)
            refuse("the rows have ", echo.size(), " elements; each must have ", width);
        expect(Input::rows);
        for (std::size_t at = 0; at < echo.size(); at += width) {
            accept(store(&reference[at], &reference[at + half], d_imager.reference(slot())),
                   store(&echo[at], &echo[at + half], d_imager.echo(slot())));
            advance(1, handler);
        }
    }

    void skip(std::int64_t samples, const Handler& handler)
    {
        check_range("the number of samples to skip", samples, 0, longest_gap);
        expect(Input::samples);
        if (samples == 0)
            return;
        d_first_sample = d_position += samples;
        const auto behind = d_position - window_start() - std::min(d_plan.whole_delay, 0);
        const int length = d_plan.grid.symbol_length();
        advance(std::max<std::int64_t>(behind + length - 1, 0) / length, handler, false);
    }

    void skip_symbols(std::int64_t symbols, const Handler& handler)
    {
        check_range("the number of symbols to skip", symbols, 0, longest_gap >> 15);
        if (d_input == Input::samples)
            return skip(symbols * d_plan.grid.symbol_length(), handler);
        d_first_sample = d_position += symbols * d_plan.grid.symbol_length();
        advance(symbols, handler, false);
    }

    void flush(const Handler& handler)
    {
        finish(handler, false);
        reset();
    }

    void reset()
    {
        d_imager.clear();
        d_aligner.reset();
        d_input = Input::none;
        d_symbol = d_position = d_first_sample = 0;
    }

    Span<const float> map()
    {
        if (d_interval.symbols == 0) {
            std::fill(d_map.begin(), d_map.end(), 0.0F);
            return d_map;
        }
        d_detector.restore(d_imager);
        const int width = static_cast<int>(d_velocities.size()), negative = d_plan.fastest_tested;
        for (int row = d_plan.first_tested; row <= d_plan.last_tested; ++row) {
            const Complex* cells = d_imager.map() + row * d_plan.symbols;
            float* out = &d_map[(row - d_plan.first_tested) * width];
            radar::power(cells + d_plan.symbols - negative, out, negative);
            radar::power(cells, out + negative, width - negative);
        }
        return d_map;
    }

    radar::Cfar& cfar() { return d_detector.cfar(); }
    const std::vector<double>& ranges() const { return d_ranges; }
    const std::vector<double>& velocities() const { return d_velocities; }

private:
    enum class Input { none, samples, rows };

    static void check_same_size(Span<const Complex> reference, Span<const Complex> echo)
    {
        if (reference.size() != echo.size())
            refuse("the reference has ", reference.size(), " elements and the echo ", echo.size(),
                   "; give equally many of each");
    }

    void expect(Input input)
    {
        if (input == Input::samples && d_plan.config.bistatic)
            refuse("a bistatic radar takes rows from a receiver, not samples; use process_symbols");
        if (d_input != Input::none && d_input != input)
            refuse("a stream cannot mix samples and rows; flush or reset the radar between them");
        d_input = input;
    }

    int slot() const { return static_cast<int>(d_symbol % d_plan.symbols); }

    /// Both streams are cut equally early, so the phase slope that this gives them cancels.
    std::int64_t window_start() const
    {
        return d_symbol * d_plan.grid.symbol_length() + d_plan.grid.cyclic_prefix() -
               d_plan.advance;
    }

    float store(const Complex* lower, const Complex* upper, float* row) const
    {
        return radar::split(lower, d_plan.middle, row, 0, d_plan.pitch) +
               radar::split(upper, d_plan.middle, row, d_plan.middle + 1, d_plan.pitch);
    }

    float transform(const Complex* window, float* row)
    {
        if (touches_silence(window, d_fft.size()))
            return 0;
        d_fft.execute(window);
        return store(d_fft.output() + d_fft.size() - d_plan.middle, d_fft.output() + 1, row);
    }

    void accept(float reference_energy, float echo_energy)
    {
        if (!is_usable(reference_energy) || !is_usable(echo_energy))
            return;
        if (d_plan.config.bistatic)
            echo_energy *= d_aligner.align(d_imager.reference(slot()), reference_energy,
                                           d_imager.echo(slot()));
        if (is_usable(echo_energy) && is_usable(echo_energy / reference_energy))
            d_imager.accept(slot(), reference_energy, echo_energy);
    }

    void advance(std::int64_t symbols, const Handler& handler, bool even_if_empty = true)
    {
        if (slot() + symbols >= d_plan.symbols)
            finish(handler, even_if_empty);
        d_symbol += symbols;
    }

    void finish(const Handler& handler, bool even_if_empty)
    {
        const int symbols = d_imager.close();
        if (symbols == 0 && !even_if_empty)
            return;
        d_interval.index = d_symbol / d_plan.symbols;
        d_interval.symbols = symbols;
        d_interval.cells_tested = d_interval.crossings = 0;
        d_interval.threshold_db = 0;
        d_interval.detections.clear();
        const double centre = symbols ? d_imager.centre() : (d_plan.symbols - 1) / 2.0;
        d_interval.time_s = (static_cast<double>(d_symbol - slot()) + centre + 0.5) *
                            d_plan.grid.symbol_length() / d_plan.config.sample_rate;
        if (symbols) {
            d_detector.detect(d_imager, d_interval);
            d_interval.cells_tested = d_imager.stride() ? d_map.size() : d_ranges.size();
        }
        d_imager.clear();
        handler(d_interval);
    }

    radar::Plan d_plan;
    radar::Imager d_imager;
    radar::Detector d_detector;
    radar::Aligner d_aligner;
    Fft d_fft;
    radar::SymbolCutter d_reference;
    radar::SymbolCutter d_echo;
    std::vector<double> d_ranges;
    std::vector<double> d_velocities;
    std::vector<float> d_map;
    RadarInterval d_interval;
    Input d_input = Input::none;
    std::int64_t d_symbol = 0;
    /// The next sample to come, and the first since the last gap.
    std::int64_t d_position = 0;
    std::int64_t d_first_sample = 0;
};

RadarProcessor::RadarProcessor(const OfdmGrid& grid, const RadarConfig& config)
    : d_impl(std::make_unique<Impl>(grid, config))
{
}

RadarProcessor::RadarProcessor(const RadarProcessor& other)
    : d_impl(std::make_unique<Impl>(*other.d_impl))
{
}

RadarProcessor::~RadarProcessor() = default;

void RadarProcessor::process(Span<const Complex> reference, Span<const Complex> echo,
                             const Handler& handler)
{
    d_impl->process(reference, echo, handler);
}

void RadarProcessor::process_symbols(Span<const Complex> reference, Span<const Complex> echo,
                                     const Handler& handler)
{
    d_impl->process_symbols(reference, echo, handler);
}

void RadarProcessor::skip(std::int64_t samples, const Handler& handler)
{
    d_impl->skip(samples, handler);
}

void RadarProcessor::skip_symbols(std::int64_t symbols, const Handler& handler)
{
    d_impl->skip_symbols(symbols, handler);
}

void RadarProcessor::flush(const Handler& handler)
{
    d_impl->flush(handler);
}

void RadarProcessor::reset()
{
    d_impl->reset();
}

void RadarProcessor::set_pfa(double pfa)
{
    d_impl->cfar().set_pfa(pfa);
}

double RadarProcessor::pfa() const
{
    return d_impl->cfar().pfa();
}

const std::vector<double>& RadarProcessor::ranges_m() const
{
    return d_impl->ranges();
}

const std::vector<double>& RadarProcessor::velocities_mps() const
{
    return d_impl->velocities();
}

Span<const float> RadarProcessor::map()
{
    return d_impl->map();
}

} // namespace gr::isac
