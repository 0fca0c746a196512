// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio/air_log.h"
#include "blocks/radio/changes.h"
#include "blocks/radio/reference_store.h"

#include <gnuradio/isac/blocks/radio.h>
#include <gnuradio/isac/channel/channel.h>
#include <gnuradio/isac/core/checks.h>

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <utility>

namespace gr::isac
{
namespace
{

io_signature::sptr ports(int count)
{
    return io_signature::make(count, count, sizeof(Complex));
}

/// Puts the echo on the transmitter's time base, beside the reference of the same instants.
class echo_timer : public gr::block
{
public:
    echo_timer(std::shared_ptr<reference_store> store, double sample_rate, int antennas)
        : gr::block("echo_timer", ports(antennas), ports(1 + antennas)), d_store(std::move(store)),
          d_sample_rate(sample_rate), d_antennas(antennas)
    {
        set_tag_propagation_policy(TPP_DONT);
        // The radar pauses at the end of each interval.
        for (int port = 0; port <= antennas; ++port)
            set_min_output_buffer(port, 1L << 19);
        set_max_noutput_items(1 << 15);
    }

    void set_start(const DeviceTime& time, std::shared_ptr<AirLog> log)
    {
        const std::lock_guard lock(d_mutex);
        d_next_origin = time;
        d_next_log = std::move(log);
    }

    Changes& changes() { return d_changes; }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_origin = std::exchange(d_next_origin, std::nullopt);
        d_log = std::exchange(d_next_log, nullptr);
        if (d_log)
            d_sample_rate = d_log->sample_rate;
        d_shifters.clear();
        d_frequency.reset();
        d_output = d_echo = d_resume = d_untold = 0;
        d_lag = 0;
        return true;
    }

    // GNU Radio records a buffer's size as its limit, and in the next run then ignores the minimum.
    bool stop() override
    {
        for (int port = 0; port <= d_antennas; ++port)
            set_max_output_buffer(port, -1);
        d_changes.clear();
        return true;
    }

    void forecast(int, gr_vector_int& required) override { required.assign(required.size(), 1); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const std::size_t heard =
            follow_tags(*std::min_element(available.begin(), available.end()));
        if (d_output < d_resume && !d_log)
            return fill_gap(outputs, room);
        d_untold += std::max<std::int64_t>(d_resume - d_output, 0);
        d_output = std::max(d_output, d_resume);
        if (d_echo < d_output) {
            take(inputs, heard, outputs, std::min<std::int64_t>(room, d_output - d_echo));
            return 0;
        }
        const Changes::Gap gap = d_changes.next(d_output, d_origin, d_sample_rate);
        if (gap.from <= d_output) {
            d_resume = gap.until.value_or(d_output + static_cast<std::int64_t>(heard));
            return 0;
        }
        using Kind = AirLog::Stretch::Kind;
        const auto air = d_log ? d_log->at(d_output) : AirLog::Stretch{Kind::sent, room, d_output};
        if (air.kind == Kind::silent)
            return skip_silence(outputs, air.count);
        if (air.kind != Kind::sent)
            return air.kind == Kind::ended ? WORK_DONE : 0;
        const auto stored = d_store->wait_for(air.item);
        if (!stored)
            return WORK_DONE;
        const std::int64_t count =
            take(inputs, heard, outputs,
                 std::min<std::int64_t>({room, *stored, air.count, gap.from - d_output}));
        clear(outputs, 1, d_store->read(air.item, count, static_cast<Complex*>(outputs[0])));
        return put_out(count);
    }

private:
    static constexpr std::int64_t longest_fill = 1 << 24;
    static constexpr std::int64_t shifter_settling = 64;
    static constexpr double tolerance = 0.01; // samples

    /// Obeys the first sample's tags, and returns the number of samples before the next time.
    std::size_t follow_tags(int count)
    {
        const std::uint64_t first = nitems_read(0);
        std::uint64_t end = first + count;
        std::optional<DeviceTime> time;
        get_tags_in_range(d_tags, 0, first, end, d_time_key);
        for (const tag_t& tag : d_tags) {
            if (tag.offset == first)
                time = DeviceTime::from_tag(tag.value);
            else
                end = std::min(end, tag.offset);
        }
        if (time) {
            set_time(*time, first);
            follow_tuning(*time, first);
        }
        return end - first;
    }

    void follow_tuning(const DeviceTime& time, std::uint64_t offset)
    {
        get_tags_in_range(d_tags, 0, offset, offset + 1, d_frequency_key);
        if (d_tags.empty() || !pmt::is_real(d_tags.back().value))
            return;
        const double frequency = pmt::to_double(d_tags.back().value);
        if (std::exchange(d_frequency, frequency).value_or(frequency) != frequency) {
            d_changes.begin(time);
            d_changes.end(time);
        }
    }

    void set_time(const DeviceTime& time, std::uint64_t offset)
    {
        if (!d_origin)
            d_origin = DeviceTime{time.seconds, time.fraction - offset / d_sample_rate};
        const long double instant = time.samples_since(*d_origin, d_sample_rate);
        if (std::abs(instant - offset - d_lag) < tolerance)
            return;
        d_lag = instant - offset;
        d_resume = d_echo = static_cast<std::int64_t>(std::floor(instant + tolerance));
        d_shifters.clear();
        // A radio resumes on any tick of its master clock, which is finer than a sample.
        if (instant - d_echo > tolerance) {
            ChannelConfig shift;
            shift.delay = static_cast<double>(instant - d_echo);
            for (int antenna = 0; antenna < d_antennas; ++antenna)
                d_shifters.emplace_back(shift);
            d_resume += shifter_settling;
        }
    }

    static void clear(const gr_vector_void_star& outputs, std::size_t first, std::int64_t count)
    {
        for (std::size_t port = first; port < outputs.size(); ++port)
            std::fill_n(static_cast<Complex*>(outputs[port]), count, Complex());
    }

    int fill_gap(const gr_vector_void_star& outputs, int room)
    {
        d_untold = std::max<std::int64_t>(d_resume - d_output - longest_fill, 0);
        d_output += d_untold;
        const auto count = std::min<std::int64_t>(room, d_resume - d_output);
        clear(outputs, 0, count);
        return put_out(count);
    }

    /// The last sample of the silence carries its tag, so the radar need not wait for a burst.
    int skip_silence(const gr_vector_void_star& outputs, std::int64_t count)
    {
        d_untold += count - 1;
        d_output += count - 1;
        clear(outputs, 0, 1);
        return put_out(1);
    }

    int put_out(std::int64_t count)
    {
        if (count && d_untold)
            add_item_tag(1, nitems_written(1), pmt::mp("radar_gap"),
                         pmt::from_uint64(std::exchange(d_untold, 0)));
        d_output += count;
        return static_cast<int>(count);
    }

    /// Passes on up to `most` echoes of every antenna, from the `heard` that wait.
    std::int64_t take(const gr_vector_const_void_star& inputs, std::size_t heard,
                      const gr_vector_void_star& outputs, std::size_t most)
    {
        Channel::Progress done{std::min(heard, most), std::min(heard, most)};
        for (std::size_t antenna = 0; antenna < inputs.size(); ++antenna) {
            const auto* in = static_cast<const Complex*>(inputs[antenna]);
            auto* out = static_cast<Complex*>(outputs[1 + antenna]);
            if (!d_shifters.empty() && most)
                done = d_shifters[antenna].process({in, heard}, {out, most});
            else
                std::copy_n(in, done.produced, out);
        }
        consume_each(static_cast<int>(done.consumed));
        d_echo += static_cast<std::int64_t>(done.produced);
        return static_cast<std::int64_t>(done.produced);
    }

    const pmt::pmt_t d_time_key = pmt::mp("rx_time");
    const pmt::pmt_t d_frequency_key = pmt::mp("rx_freq");
    std::shared_ptr<reference_store> d_store;
    double d_sample_rate;
    int d_antennas;
    std::mutex d_mutex;
    std::optional<DeviceTime> d_next_origin;
    std::optional<DeviceTime> d_origin;
    std::shared_ptr<AirLog> d_next_log;
    std::shared_ptr<AirLog> d_log;
    Changes d_changes;
    std::optional<double> d_frequency;
    std::int64_t d_untold = 0;      ///< samples that were passed over since the last output
    std::deque<Channel> d_shifters; ///< one for each antenna, or none
    std::vector<tag_t> d_tags;
    // Instants, in samples from the origin:
    std::int64_t d_output = 0; ///< of the next output
    std::int64_t d_echo = 0;   ///< of the next sample that take() gives
    std::int64_t d_resume = 0; ///< at which the latest gap ends
    long double d_lag = 0;     ///< of an input sample, less its offset in the stream
};

class echo_aligner_impl : public echo_aligner
{
public:
    echo_aligner_impl(double sample_rate, std::int64_t history, int antennas)
        : gr::hier_block2("echo_aligner", ports(1 + antennas), ports(1 + antennas))
    {
        const auto store = gnuradio::make_block_sptr<reference_store>(history);
        d_timer = gnuradio::make_block_sptr<echo_timer>(store, sample_rate, antennas);
        connect(self(), 0, store, 0);
        for (int antenna = 0; antenna < antennas; ++antenna)
            connect(self(), 1 + antenna, d_timer, antenna);
        for (int port = 0; port <= antennas; ++port)
            connect(d_timer, port, self(), port);
    }

    void set_start_time(std::int64_t seconds, double fraction) override
    {
        d_timer->set_start(DeviceTime::checked(seconds, fraction), nullptr);
    }

    void follow(const transmit_supervisor::sptr& supervisor) override
    {
        const auto log = supervisor ? supervisor->next_log() : nullptr;
        if (!log)
            refuse("the supervisor has no start time; give it one first");
        d_timer->set_start(log->origin, log);
    }

    void set_settling(std::int64_t samples, std::int64_t interval) override
    {
        constexpr std::int64_t longest = std::int64_t{1} << 40;
        d_timer->changes().set_settling(check_range("samples", samples, 0, longest),
                                        check_range("interval", interval, 1, longest));
    }

    void begin_change(std::int64_t seconds, double fraction) override
    {
        d_timer->changes().begin(DeviceTime::checked(seconds, fraction));
    }

    void end_change(std::int64_t seconds, double fraction) override
    {
        d_timer->changes().end(DeviceTime::checked(seconds, fraction));
    }

private:
    std::shared_ptr<echo_timer> d_timer;
};

} // namespace

echo_aligner::sptr echo_aligner::make(double sample_rate, std::int64_t history, int antennas)
{
    check_range("antennas", antennas, 1, 64);
    check_range("sample_rate", sample_rate, 1, highest_device_rate);
    check_range("history", history, 1024, 1 << 28);
    return gnuradio::make_block_sptr<echo_aligner_impl>(sample_rate, history, antennas);
}

} // namespace gr::isac
