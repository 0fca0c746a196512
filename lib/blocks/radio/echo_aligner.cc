// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio/device_time.h"

#include <gnuradio/isac/blocks/radio.h>
#include <gnuradio/isac/channel/channel.h>
#include <gnuradio/isac/core/checks.h>

#include <gnuradio/io_signature.h>

#include <condition_variable>
#include <mutex>
#include <utility>

namespace gr::isac
{
namespace
{

/// Keeps the newest samples that were sent. It is a block of its own because the scheduler does
/// not call a block whose outputs are full.
class reference_store : public gr::block
{
public:
    explicit reference_store(std::int64_t size)
        : gr::block("reference_store", io_signature::make(1, 1, sizeof(Complex)),
                    io_signature::make(0, 0, 0)),
          d_ring(size), d_size(size)
    {
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_stored = 0;
        d_ended = false;
        return true;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_ended = true;
        return true;
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        const std::lock_guard lock(d_mutex);
        const std::int64_t at = d_stored % d_size;
        const auto count = std::min<std::int64_t>(available[0], d_size - at);
        std::copy_n(static_cast<const Complex*>(inputs[0]), count, &d_ring[at]);
        d_stored += count;
        d_grown.notify_one();
        consume_each(static_cast<int>(count));
        return 0;
    }

    /// How many samples have come from `first` on, after a short wait; nothing if none ever will.
    std::optional<std::int64_t> wait_for(std::int64_t first)
    {
        std::unique_lock lock(d_mutex);
        if (d_grown.wait_for(lock, std::chrono::milliseconds(10), [&] { return d_stored > first; }))
            return d_stored - first;
        return d_ended ? std::nullopt : std::optional<std::int64_t>(0);
    }

    /// Copies samples that have come, and returns how many at their start are no longer kept.
    std::int64_t read(std::int64_t first, std::int64_t count, Complex* out)
    {
        const std::lock_guard lock(d_mutex);
        const auto gone = std::clamp<std::int64_t>(d_stored - d_size - first, 0, count);
        const std::int64_t at = (first + gone) % d_size, head = std::min(count - gone, d_size - at);
        out = std::copy_n(&d_ring[at], head, std::fill_n(out, gone, Complex()));
        std::copy_n(d_ring.data(), count - gone - head, out);
        return gone;
    }

private:
    std::vector<Complex> d_ring;
    std::int64_t d_size;
    std::mutex d_mutex;
    std::condition_variable d_grown;
    std::int64_t d_stored = 0;
    bool d_ended = false;
};

/// Puts the echo on the transmitter's time base, beside the reference of the same instants.
class echo_timer : public gr::block
{
public:
    echo_timer(std::shared_ptr<reference_store> store, double sample_rate)
        : gr::block("echo_timer", io_signature::make(1, 1, sizeof(Complex)),
                    io_signature::make(2, 2, sizeof(Complex))),
          d_store(std::move(store)), d_sample_rate(sample_rate)
    {
        set_tag_propagation_policy(TPP_DONT);
        // The radar pauses at the end of each interval.
        for (const int port : {0, 1})
            set_min_output_buffer(port, 1L << 19);
        set_max_noutput_items(1 << 15);
    }

    void set_start_time(const DeviceTime& time)
    {
        const std::lock_guard lock(d_mutex);
        d_next_origin = time;
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_origin = std::exchange(d_next_origin, std::nullopt);
        d_shifter.reset();
        d_output = d_echo = d_resume = 0;
        d_lag = 0;
        return true;
    }

    // GNU Radio records a buffer's size as its limit, and in the next run then ignores the minimum.
    bool stop() override
    {
        for (const int port : {0, 1})
            set_max_output_buffer(port, -1);
        return true;
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        auto* reference = static_cast<Complex*>(outputs[0]);
        auto* echo = static_cast<Complex*>(outputs[1]);
        const Span<const Complex> heard(static_cast<const Complex*>(inputs[0]),
                                        follow_tags(available[0]));
        if (d_output < d_resume)
            return fill_gap(reference, echo, room);
        if (d_echo < d_output) {
            take(heard, echo, std::min<std::int64_t>(room, d_output - d_echo));
            return 0;
        }
        const auto sent = d_store->wait_for(d_output);
        if (!sent)
            return WORK_DONE;
        const std::int64_t count = take(heard, echo, std::min<std::int64_t>(room, *sent));
        std::fill_n(echo, d_store->read(d_output, count, reference), Complex());
        d_output += count;
        return static_cast<int>(count);
    }

private:
    static constexpr std::int64_t longest_fill = 1 << 24;
    static constexpr std::int64_t shifter_settling = 64;
    static constexpr double tolerance = 0.01; // samples

    /// Obeys a time on the first sample, and returns the number of samples before the next time.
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
        if (time)
            set_time(*time, first);
        return end - first;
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
        d_shifter.reset();
        // A radio resumes on any tick of its master clock, which is finer than a sample.
        if (instant - d_echo > tolerance) {
            ChannelConfig shift;
            shift.delay = static_cast<double>(instant - d_echo);
            d_shifter.emplace(shift);
            d_resume += shifter_settling;
        }
    }

    int fill_gap(Complex* reference, Complex* echo, int room)
    {
        if (const std::int64_t excess = d_resume - d_output - longest_fill; excess > 0) {
            add_item_tag(1, nitems_written(1), pmt::mp("radar_gap"), pmt::from_uint64(excess));
            d_output += excess;
        }
        const auto count = std::min<std::int64_t>(room, d_resume - d_output);
        std::fill_n(reference, count, Complex());
        std::fill_n(echo, count, Complex());
        d_output += count;
        return static_cast<int>(count);
    }

    std::int64_t take(Span<const Complex> heard, Complex* out, std::size_t most)
    {
        Channel::Progress done{std::min(heard.size(), most), std::min(heard.size(), most)};
        if (d_shifter && most)
            done = d_shifter->process(heard, {out, most});
        else
            std::copy_n(heard.data(), done.produced, out);
        consume_each(static_cast<int>(done.consumed));
        d_echo += static_cast<std::int64_t>(done.produced);
        return static_cast<std::int64_t>(done.produced);
    }

    const pmt::pmt_t d_time_key = pmt::mp("rx_time");
    std::shared_ptr<reference_store> d_store;
    double d_sample_rate;
    std::mutex d_mutex;
    std::optional<DeviceTime> d_next_origin;
    std::optional<DeviceTime> d_origin;
    std::optional<Channel> d_shifter;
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
    echo_aligner_impl(double sample_rate, std::int64_t history)
        : gr::hier_block2("echo_aligner", io_signature::make(2, 2, sizeof(Complex)),
                          io_signature::make(2, 2, sizeof(Complex)))
    {
        const auto store = gnuradio::make_block_sptr<reference_store>(history);
        d_timer = gnuradio::make_block_sptr<echo_timer>(store, sample_rate);
        connect(self(), 0, store, 0);
        connect(self(), 1, d_timer, 0);
        for (const int port : {0, 1})
            connect(d_timer, port, self(), port);
    }

    void set_start_time(std::int64_t seconds, double fraction) override
    {
        const DeviceTime time{seconds, fraction};
        if (!time.plausible())
            refuse("the start time is ", seconds, " + ", fraction,
                   " s; give whole seconds from 0 to 2^32, and the fraction of a second");
        d_timer->set_start_time(time);
    }

private:
    std::shared_ptr<echo_timer> d_timer;
};

} // namespace

echo_aligner::sptr echo_aligner::make(double sample_rate, std::int64_t history)
{
    check_range("sample_rate", sample_rate, 1, highest_device_rate);
    check_range("history", history, 1024, 1 << 28);
    return gnuradio::make_block_sptr<echo_aligner_impl>(sample_rate, history);
}

} // namespace gr::isac
