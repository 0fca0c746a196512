// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/streaming.h"

#include <gnuradio/isac/blocks/frame_receiver.h>
#include <gnuradio/isac/link/packet_reader.h>
#include <gnuradio/isac/link/receiver.h>
#include <gnuradio/isac/radar/frame_clock.h>

#include <gnuradio/io_signature.h>

#include <atomic>
#include <mutex>

namespace gr::isac
{
namespace
{

/// Shorter gaps are rows of zeros, and the others a tag. No default interval fits into the zeros.
constexpr int most_blank_rows = 511;

io_signature::sptr receiver_outputs(const FrameLayout& layout, bool sensing)
{
    const int row = layout.grid().subcarriers() * sizeof(Complex);
    return sensing ? io_signature::makev(3, 3, {1, row, row}) : io_signature::make(1, 1, 1);
}

class frame_receiver_impl : public frame_receiver
{
public:
    frame_receiver_impl(const Scheme& scheme, double sample_rate, bool sensing, int threads,
                        const Corrections& corrections)
        : gr::block("frame_receiver", io_signature::make(1, 1, sizeof(Complex)),
                    receiver_outputs(scheme.layout(), sensing)),
          d_receiver(scheme, {1, {}, {}, {}, {}, corrections}, sensing, threads),
          d_clock(scheme.layout()), d_sample_rate(sample_rate), d_sensing(sensing)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (int port = 1; sensing && port <= 2; ++port)
            set_min_output_buffer(port, 4L * scheme.layout().symbols());
        for (const auto& port : {d_pdus, d_stats, d_channel, d_symbols})
            message_port_register_out(port);
    }

    std::uint64_t frames_ok() const override { return d_frames_ok; }
    std::uint64_t frames_bad() const override { return d_frames_bad; }
    std::uint64_t frames_lost() const override { return d_frames_lost; }

    std::string error() override
    {
        const std::lock_guard lock(d_error_mutex);
        return d_error;
    }

    bool start() override
    {
        const bool had_finished = std::exchange(d_finished_input, false) && !holds_output();
        if (starts_new_run(*this, d_reader) || had_finished) {
            d_receiver.reset();
            d_clock.reset();
            d_bytes = {};
            d_reference = d_received = {};
            d_blank_rows = 0;
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !(d_more || d_receiver.busy() || input_ends_after(*this, 0, 0));
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        try {
            return receive({static_cast<const Complex*>(inputs[0]), std::size_t(available[0])},
                           outputs, room);
        } catch (const std::exception& failure) {
            const std::lock_guard lock(d_error_mutex);
            d_logger->error("{}", d_error = failure.what());
            return WORK_DONE;
        }
    }

private:
    bool holds_output() const { return !d_bytes.empty() || !d_received.empty() || d_blank_rows; }

    int receive(Span<const Complex> samples, gr_vector_void_star& outputs, int room)
    {
        if (samples.empty() && input_ends_after(*this, 0, 0)) {
            d_receiver.finish();
            d_finished_input = true;
        }
        const std::chrono::microseconds patience(samples.empty() ? 200 : 0);
        std::size_t consumed = 0;
        d_more = holds_output();
        while (!d_more) {
            if (const Frame* frame = d_receiver.next(patience)) {
                accept(*frame);
                d_more = true;
            } else if (consumed < samples.size()) {
                consumed += d_receiver.push(samples.subspan(consumed));
            } else if (d_finished_input && !d_receiver.busy()) {
                return WORK_DONE;
            } else {
                break;
            }
        }
        consume_each(consumed);
        const int bytes = d_bytes.drain(static_cast<std::uint8_t*>(outputs[0]), room);
        const int rows = d_sensing ? drain_rows(outputs, room) : 0;
        produce(0, bytes);
        for (int port = 1; d_sensing && port <= 2; ++port)
            produce(port, rows);
        return WORK_CALLED_PRODUCE;
    }

    int drain_rows(gr_vector_void_star& outputs, int room)
    {
        const int width = d_receiver.layout().grid().subcarriers();
        auto* reference = static_cast<Complex*>(outputs[1]);
        auto* received = static_cast<Complex*>(outputs[2]);
        const int blank = std::min(room, d_blank_rows);
        d_blank_rows -= blank;
        d_reference.drain(std::fill_n(reference, blank * width, Complex()), (room - blank) * width);
        const int count = d_received.drain(std::fill_n(received, blank * width, Complex()),
                                           (room - blank) * width);
        return blank + count / width;
    }

    void accept(const Frame& frame)
    {
        const bool ok = frame.status == Frame::Status::ok;
        ++(ok ? d_frames_ok : d_frames_bad);
        if (frame.status == Frame::Status::newer_format && !std::exchange(d_warned, true))
            d_logger->warn("frames have format {}; upgrade gr-isac", frame.header.format);
        if (ok)
            follow_stream(frame);
        else if (d_sensing)
            d_blank_rows = d_clock.pass_bad_frame(frame.burst.start);
        const pmt::pmt_t description = describe(frame);
        message_port_pub(d_stats, description);
        publish_views(frame, description);
        if (!ok)
            return;

        d_bytes.fill(frame.bytes);
        const auto publish = [&](Span<const std::uint8_t> bytes) {
            if (is_connected(d_pdus))
                message_port_pub(
                    d_pdus, pmt::cons(description, pmt::init_u8vector(bytes.size(), bytes.data())));
        };
        if (frame.header.packets) {
            d_packet_bytes.clear();
            d_packets.add(frame.header, frame.bytes, [&](Span<const std::uint8_t> packet) {
                publish(packet);
                d_packet_bytes.insert(d_packet_bytes.end(), packet.begin(), packet.end());
            });
            d_bytes.fill(d_packet_bytes);
        } else if (!frame.header.idle) {
            publish(frame.bytes);
        }
        if (!d_bytes.empty())
            add_item_tag(0, nitems_written(0), pmt::mp("frame"), description);
    }

    /// Counts the frames that are missing before a good one, and keeps the radar's time.
    void follow_stream(const Frame& frame)
    {
        const auto gap =
            d_clock.advance(frame.header.stream_id, frame.header.sequence, frame.burst.start);
        d_frames_lost += gap.frames;
        if (!d_sensing)
            return;
        if (gap.symbols > most_blank_rows)
            add_item_tag(2, nitems_written(2), pmt::mp("radar_gap"), pmt::from_uint64(gap.symbols));
        else
            d_blank_rows = static_cast<int>(gap.symbols);
        d_reference.fill(frame.reference);
        d_received.fill(frame.burst.rows);
    }

    pmt::pmt_t describe(const Frame& frame) const
    {
        pmt::pmt_t dictionary = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            dictionary = pmt::dict_add(dictionary, pmt::mp(key), value);
        };
        add("ok", pmt::from_bool(frame.status == Frame::Status::ok));
        add("status", pmt::mp(frame.status_name()));
        add("start", pmt::from_long(frame.burst.start));
        add("snr_db", pmt::from_double(frame.snr_db));
        add("evm", pmt::from_double(frame.decoded.evm));
        add("cfo_hz", pmt::from_double(frame.burst.frequency * d_sample_rate));
        add("clock_ppm", pmt::from_double(frame.decoded.clock_error * 1e6));
        add("iterations", pmt::from_double(frame.decoded.iterations));
        for (const auto& [name, value] : frame.corrections(d_sample_rate))
            add(name, pmt::from_double(value));
        add("frames_ok", pmt::from_uint64(d_frames_ok));
        add("frames_bad", pmt::from_uint64(d_frames_bad));
        add("frames_lost", pmt::from_uint64(d_frames_lost));
        if (frame.status == Frame::Status::ok || frame.status == Frame::Status::bad_payload) {
            const Header& header = frame.header;
            add("stream_id", pmt::from_uint64(header.stream_id));
            add("sequence", pmt::from_uint64(header.sequence));
            add("mode", pmt::from_long(header.mode));
            add("offset", pmt::from_uint64(header.offset));
            add("length", pmt::from_uint64(header.length));
            add("idle", pmt::from_bool(header.idle));
            add("last", pmt::from_bool(header.last));
            add("packets", pmt::from_bool(header.packets));
            if (header.total_size)
                add("total_size", pmt::from_uint64(*header.total_size));
        }
        return dictionary;
    }

    void publish_views(const Frame& frame, const pmt::pmt_t& description)
    {
        const auto publish = [&](const pmt::pmt_t& port, const std::vector<Complex>& values,
                                 std::size_t most) {
            if (is_connected(port) && !values.empty())
                message_port_pub(
                    port, pmt::cons(description, pmt::init_c32vector(std::min(most, values.size()),
                                                                     values.data())));
        };
        publish(d_channel, frame.decoded.channel, frame.decoded.channel.size());
        // Symbols are for a display, whose queue must not grow.
        if (const auto now = std::chrono::steady_clock::now(); now >= d_next_symbols) {
            d_next_symbols = now + std::chrono::milliseconds(50);
            publish(d_symbols, frame.decoded.symbols, 4096);
        }
    }

    bool is_connected(const pmt::pmt_t& port) const
    {
        return !pmt::is_null(pmt::dict_ref(d_message_subscribers, port, pmt::PMT_NIL));
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus");
    const pmt::pmt_t d_stats = pmt::mp("stats");
    const pmt::pmt_t d_channel = pmt::mp("channel");
    const pmt::pmt_t d_symbols = pmt::mp("symbols");
    Receiver d_receiver;
    FrameClock d_clock;
    std::weak_ptr<gr::buffer_reader> d_reader;
    PacketReader d_packets;
    double d_sample_rate;
    bool d_sensing;

    std::vector<std::uint8_t> d_packet_bytes;
    Outbox<std::uint8_t> d_bytes;
    Outbox<Complex> d_reference;
    Outbox<Complex> d_received;
    int d_blank_rows = 0;
    /// The last call gave output, so there may be more without new input.
    bool d_more = false;
    bool d_finished_input = false;
    bool d_warned = false;
    std::chrono::steady_clock::time_point d_next_symbols;
    std::atomic<std::uint64_t> d_frames_ok{0}, d_frames_bad{0}, d_frames_lost{0};
    std::mutex d_error_mutex;
    std::string d_error;
};

} // namespace

frame_receiver::sptr frame_receiver::make(const Scheme& scheme, double sample_rate, bool sensing,
                                          int threads, const Corrections& corrections)
{
    return gnuradio::make_block_sptr<frame_receiver_impl>(scheme, sample_rate, sensing, threads,
                                                          corrections);
}

} // namespace gr::isac
