// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/bytes.h"
#include "dsp/link/payload.h"
#include "dsp/link/pipeline.h"
#include "dsp/ofdm/channel_fitter.h"

#include <gnuradio/isac/link/receiver.h>
#include <gnuradio/isac/ofdm/combiner.h>
#include <gnuradio/isac/ofdm/pilot_tracker.h>
#include <gnuradio/isac/ofdm/preamble.h>

#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::isac
{
namespace
{

constexpr std::chrono::hours until_done{24};

Combiner::Room room(const FrameLayout& layout, int antennas, std::vector<Complex>& received,
                    std::vector<Complex>& channel, std::vector<float>& noise_var)
{
    const auto grid = [&](auto& cells) {
        return as_grid(cells, antennas, layout.symbols(), layout.grid().subcarriers());
    };
    return {grid(received), grid(channel), grid(noise_var)};
}

struct Job {
    Frame frame;
    /// The antennas combined, and the combiner's room.
    Cells cells;
    std::vector<Complex> received;
    std::vector<Complex> channel;
    std::vector<float> noise_var;

    /// The frame's cells on all antennas.
    Combiner::Room heard(const FrameLayout& layout)
    {
        return room(layout, static_cast<int>(frame.motions.size()), frame.burst.rows, frame.channel,
                    frame.noise_var);
    }
    void combine(Combiner& combiner, const FrameLayout& layout)
    {
        const auto all = heard(layout);
        cells = combiner.combine({all.received, all.channel, all.noise_var},
                                 room(layout, 1, received, channel, noise_var));
    }
};

float mean_of_first_row(GridView<const float> values)
{
    const auto row = values.rows(0, 1)[0];
    return std::accumulate(row.begin(), row.end(), 0.0) / row.size();
}

void summarise(const Cells& payload, Complex first_gain, Frame& frame)
{
    float least = std::norm(first_gain), most = least;
    for (int row = 0; row < payload.channel.symbols(); ++row) {
        least = std::min(least, std::norm(*payload.channel.row(0, row)));
        most = std::max(most, std::norm(*payload.channel.row(0, row)));
    }
    // In a moving channel, one subcarrier says nothing of the gain.
    frame.gain_swing = frame.moves() ? 1 : (most + 1e-36F) / (least + 1e-36F);
    // A prime step visits all subcarriers and symbols, and few cells.
    constexpr std::size_t step = 61;
    const Span<const float> noise = payload.noise_var[0];
    float quiet = noise[0];
    for (std::size_t cell = 0; cell < noise.size(); cell += step)
        quiet = std::min(quiet, noise[cell]);
    // The errors of a moving channel's estimate are no interference.
    if (const Motion& motion = frame.motions[0]; motion.moves())
        quiet += *std::max_element(motion.errors.begin(), motion.errors.end());
    int hits = 0, count = 0;
    for (std::size_t cell = 0; cell < noise.size(); cell += step, ++count)
        hits += noise[cell] > 3 * quiet * frame.gain_swing ? 1 : 0;
    frame.hit_share = static_cast<float>(hits) / static_cast<float>(count);
}

/// Combined cells to a checked frame. Each thread has one.
class FrameDecoder
{
public:
    FrameDecoder(const Scheme& scheme, bool sensing, bool thorough)
        : d_scheme(scheme.clone()), d_sensing(sensing), d_thorough(thorough), d_payload(scheme),
          d_header_codec(scheme.layout()), d_preamble(preamble_rows(scheme.layout())),
          d_plain_bits(thorough ? d_payload.largest_bits() : 0)
    {
    }

    void operator()(Job& job)
    {
        Frame& frame = job.frame;
        frame.header = {};
        frame.bytes.clear();
        frame.reference.clear();
        frame.status = decode(job);
        const auto& channel = frame.decoded.channel;
        double power = 1e-36;
        for (const Complex gain : channel)
            power += std::norm(gain);
        frame.snr_db = 10 * std::log10(power / channel.size() / (frame.decoded.noise_var + 1e-36));
    }

private:
    Frame::Status decode(Job& job)
    {
        Frame& frame = job.frame;
        const Cells& cells = job.cells;
        const FrameLayout& layout = d_scheme->layout();
        const Cells head = cells.rows(layout.preamble_symbols(), layout.header_symbols());
        const Cells payload = cells.rows(layout.payload_start(), layout.payload_symbols());
        const auto channel = cells.channel.rows(0, 1)[0];
        const float noise_var = mean_of_first_row(cells.noise_var);
        Decoded& decoded = frame.decoded;
        decoded.channel.assign(channel.begin(), channel.end());
        decoded.noise_var = noise_var;
        decoded.evm = unknown;
        decoded.iterations = 0;
        decoded.retries = 0;

        const auto header = d_header_codec.decode(head.received[0], head.channel[0],
                                                  mean_of_first_row(head.noise_var));
        if (header)
            frame.header = *header;
        const bool known = header && header->format == Header::newest_format;
        // A header that does not fit the scheme comes from another profile.
        if (!known || header->mode >= d_payload.modes() ||
            header->length > d_payload.capacity(header->mode)) {
            decoded.symbols.clear();
            decoded.clock_error = unknown;
            if (known)
                return Frame::Status::bad_payload;
            return header ? Frame::Status::newer_format : Frame::Status::bad_header;
        }

        Observation observation{payload.received[0], channel,           noise_var,
                                header->mode,        header->parameter, d_thorough};
        if (d_scheme->has_pilots()) {
            observation.tracked = payload;
            const Motion& motion = frame.motions[0];
            decoded.noise_var =
                motion.moves() ? motion.noise_var : mean_of_first_row(payload.noise_var);
            if (frame.moves())
                observation.track_again = [this, &job](auto sent) { track_again(job, sent); };
        }
        decoded.bits.resize(d_payload.capacity_bits(header->mode));
        d_scheme->decode(observation, decoded);
        check_size("the scheme's bits", decoded.bits.size(), d_payload.capacity_bits(header->mode));
        if (!d_payload.decode(*header, decoded.bits, frame.bytes)) {
            if (d_thorough)
                keep_unchecked_bytes(frame);
            return Frame::Status::bad_payload;
        }

        if (d_sensing) {
            const auto sent = as_grid(frame.reference, 1, layout.symbols(), channel.size());
            std::copy(d_preamble.begin(), d_preamble.end(), frame.reference.begin());
            d_header_codec.encode(*header,
                                  sent.rows(layout.preamble_symbols(), layout.header_symbols())[0]);
            d_scheme->reconstruct(observation, decoded,
                                  sent.rows(layout.payload_start(), layout.payload_symbols())[0]);
        }
        return Frame::Status::ok;
    }

    void track_again(Job& job, Span<const Complex> sent)
    {
        const FrameLayout& layout = d_scheme->layout();
        if (!d_fitter)
            d_fitter.emplace(Pilots(layout));
        const auto all = job.heard(layout);
        for (int antenna = 0; antenna < all.received.antennas(); ++antenna) {
            const auto payload = [&](auto grid) {
                return grid.rows(layout.payload_start(), layout.payload_symbols())[antenna];
            };
            if (Motion& motion = job.frame.motions[antenna]; motion.moves())
                d_fitter->refit({payload(all.received), all.channel.rows(0, 1)[antenna]}, sent,
                                motion, payload(all.channel), payload(all.noise_var));
        }
        job.combine(d_combiner, layout);
    }

    void keep_unchecked_bytes(Frame& frame)
    {
        // A payload of zeros encodes to the scrambler's own sequence.
        const auto& bits = frame.decoded.bits;
        frame.bytes.assign(frame.header.length, 0);
        d_payload.encode(frame.header, frame.bytes, {d_plain_bits.data(), bits.size()});
        std::transform(bits.begin(), bits.end(), d_plain_bits.begin(), d_plain_bits.begin(),
                       std::bit_xor<>());
        pack_bits(d_plain_bits.data(), frame.bytes);
    }

    std::shared_ptr<Scheme> d_scheme;
    bool d_sensing;
    bool d_thorough;
    PayloadBits d_payload;
    HeaderCodec d_header_codec;
    std::vector<Complex> d_preamble;
    std::vector<std::uint8_t> d_plain_bits;
    std::optional<ChannelFitter> d_fitter;
    MaximumRatioCombiner d_combiner;
};

} // namespace

bool Frame::moves() const
{
    return std::any_of(motions.begin(), motions.end(), std::mem_fn(&Motion::moves));
}

std::vector<std::pair<const char*, double>> Frame::corrections(double sample_rate) const
{
    const FrontEndReport& found = burst.front_end;
    std::vector<std::pair<const char*, double>> list;
    const auto add = [&](bool made, const char* name, double value) {
        if (made)
            list.emplace_back(name, value);
    };
    add(found.mirrored, "mirrored", 1);
    add(found.image > 0, "image_db", 20 * std::log10(found.image));
    add(found.tones > 0, "tones", found.tones);
    add(found.tones > 0, "tone_db", 10 * std::log10(found.tone_power + 1e-30));
    add(found.tones > 0, "tone_hz", found.tone_frequency * sample_rate);
    add(found.clock_error != 0, "resampled_ppm", found.clock_error * 1e6);
    // Rounding moves a gain that stands still.
    add(gain_swing > 1.01F, "gain_swing_db", 10 * std::log10(gain_swing));
    add(hit_share > 0, "hit_share", hit_share);
    double spread = 0;
    for (const Motion& motion : motions)
        spread = std::max(spread, motion.moves() ? motion.doppler_spread : 0);
    add(moves(), "doppler_spread_hz", spread * sample_rate);
    add(decoded.retries > 0, "retries", decoded.retries);
    return list;
}

struct Receiver::State {
    State(const Scheme& original, Stages given, bool sensing, int threads, bool thorough)
        : scheme(original.clone()), stages(std::move(given)),
          synchroniser(scheme->layout(), stages.antennas, std::move(stages.acquisition),
                       std::move(stages.demodulation), stages.corrections),
          pipeline(
              threads, [&] { return FrameDecoder(*scheme, sensing, thorough); },
              [this](Job& job) { track_and_combine(job); })
    {
        if (!stages.tracker)
            stages.tracker = std::make_unique<PilotTracker>(
                scheme->layout(), stages.antennas, scheme->has_pilots(), stages.corrections);
        if (!stages.combiner)
            stages.combiner = std::make_unique<MaximumRatioCombiner>();
    }

    void track_and_combine(Job& job) const
    {
        const FrameLayout& layout = scheme->layout();
        Frame& frame = job.frame;
        frame.motions.resize(stages.antennas);
        const auto all = job.heard(layout);
        frame.decoded.clock_error =
            stages.tracker->track(all.received, all.channel, all.noise_var) +
            frame.burst.front_end.clock_error;
        stages.tracker->report(frame.motions);
        job.combine(*stages.combiner, layout);
        summarise(job.cells.rows(layout.payload_start(), layout.payload_symbols()),
                  job.cells.channel[0][0], frame);
    }

    std::shared_ptr<Scheme> scheme;
    Stages stages;
    BurstSynchroniser synchroniser;
    Pipeline<Job> pipeline;
    /// The caller holds the pipeline's oldest frame.
    bool lent = false;
};

Receiver::Receiver(const Scheme& scheme, bool sensing, int threads, bool thorough)
    : Receiver(scheme, Stages(), sensing, threads, thorough)
{
}

Receiver::Receiver(const Scheme& scheme, Stages stages, bool sensing, int threads, bool thorough)
    : d_state(std::make_unique<State>(scheme, std::move(stages), sensing, threads, thorough))
{
}

Receiver::~Receiver()
{
    d_state->scheme->wait_for_clones([this] { d_state->pipeline.close(); });
}

const FrameLayout& Receiver::layout() const
{
    return d_state->synchroniser.layout();
}

std::size_t Receiver::push(Streams samples)
{
    return d_state->synchroniser.push(samples);
}

void Receiver::finish()
{
    d_state->synchroniser.finish();
}

const Frame* Receiver::next(std::chrono::microseconds patience)
{
    auto& pipeline = d_state->pipeline;
    if (std::exchange(d_state->lent, false))
        pipeline.pop();
    while (!pipeline.full() && d_state->synchroniser.next(pipeline.back().frame.burst))
        pipeline.submit();
    try {
        const Job* job = pipeline.front(pipeline.full() ? until_done : patience);
        d_state->lent = job != nullptr;
        return job ? &job->frame : nullptr;
    } catch (...) {
        reset();
        throw;
    }
}

bool Receiver::busy() const
{
    return d_state->pipeline.size() > (d_state->lent ? 1 : 0);
}

void Receiver::reset()
{
    d_state->lent = false;
    d_state->pipeline.clear();
    d_state->synchroniser.reset();
    d_state->stages.tracker->reset();
    d_state->stages.combiner->reset();
}

} // namespace gr::isac
