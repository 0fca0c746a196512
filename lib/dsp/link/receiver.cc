// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/bytes.h"
#include "dsp/link/payload.h"
#include "dsp/link/pipeline.h"

#include <gnuradio/isac/link/receiver.h>
#include <gnuradio/isac/ofdm/channel_estimator.h>
#include <gnuradio/isac/ofdm/preamble.h>

#include <algorithm>
#include <functional>

namespace gr::isac
{
namespace
{

constexpr std::chrono::hours until_done{24};

class FrameDecoder
{
public:
    FrameDecoder(const Scheme& scheme, bool sensing, bool thorough)
        : d_scheme(scheme.clone()), d_sensing(sensing), d_thorough(thorough), d_payload(scheme),
          d_estimator(scheme.layout()), d_header_codec(scheme.layout()),
          d_preamble(preamble_rows(scheme.layout())),
          d_channel(scheme.layout().grid().subcarriers()),
          d_payload_start(scheme.layout().payload_start() * d_channel.size()),
          d_plain_bits(thorough ? d_payload.largest_bits() : 0)
    {
    }

    void operator()(Frame& frame)
    {
        frame.header = {};
        frame.bytes.clear();
        frame.reference.clear();
        frame.status = decode(frame);
        double power = 1e-36;
        for (const Complex gain : frame.decoded.channel)
            power += std::norm(gain);
        frame.snr_db =
            10 * std::log10(power / d_channel.size() / (frame.decoded.noise_var + 1e-36));
    }

private:
    Frame::Status decode(Frame& frame)
    {
        const Span<const Complex> rows(frame.burst.rows);
        const std::size_t header_size = d_payload_start - d_preamble.size();
        const float noise_var = d_estimator.estimate(rows.subspan(0, d_preamble.size()), d_channel);
        Decoded& decoded = frame.decoded;
        decoded.channel = d_channel;
        decoded.noise_var = noise_var;
        decoded.evm = decoded.iterations = 0;
        decoded.clock_error = 0;

        const auto header = d_header_codec.decode(rows.subspan(d_preamble.size(), header_size),
                                                  d_channel, noise_var);
        if (header)
            frame.header = *header;
        const bool known = header && header->format == Header::newest_format;
        // A header that does not fit the scheme comes from another profile.
        if (!known || header->mode >= d_payload.modes() ||
            header->length > d_payload.capacity(header->mode)) {
            decoded.symbols.clear();
            if (known)
                return Frame::Status::bad_payload;
            return header ? Frame::Status::newer_format : Frame::Status::bad_header;
        }

        const Observation observation{rows.subspan(d_payload_start),
                                      d_channel,
                                      noise_var,
                                      header->mode,
                                      header->parameter,
                                      d_thorough};
        decoded.bits.resize(d_payload.capacity_bits(header->mode));
        d_scheme->decode(observation, decoded);
        check_size("the scheme's bits", decoded.bits.size(), d_payload.capacity_bits(header->mode));
        if (!d_payload.decode(*header, decoded.bits, frame.bytes)) {
            if (d_thorough)
                keep_unchecked_bytes(frame);
            return Frame::Status::bad_payload;
        }

        if (d_sensing) {
            frame.reference.resize(rows.size());
            const Span<Complex> reference(frame.reference);
            std::copy(d_preamble.begin(), d_preamble.end(), reference.begin());
            d_header_codec.encode(*header, reference.subspan(d_preamble.size(), header_size));
            d_scheme->reconstruct(observation, decoded, reference.subspan(d_payload_start));
        }
        return Frame::Status::ok;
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
    ChannelEstimator d_estimator;
    HeaderCodec d_header_codec;
    std::vector<Complex> d_preamble;
    std::vector<Complex> d_channel;
    std::size_t d_payload_start;
    std::vector<std::uint8_t> d_plain_bits;
};

} // namespace

struct Receiver::State {
    State(const Scheme& scheme, bool sensing, int threads, bool thorough)
        : synchroniser(scheme.layout()),
          pipeline(threads, [&] { return FrameDecoder(scheme, sensing, thorough); })
    {
    }

    void release()
    {
        if (std::exchange(lent, false))
            pipeline.pop();
    }

    BurstSynchroniser synchroniser;
    Pipeline<Frame> pipeline;
    /// The caller holds the pipeline's oldest frame.
    bool lent = false;
};

Receiver::Receiver(const Scheme& scheme, bool sensing, int threads, bool thorough)
    : d_state(std::make_unique<State>(scheme, sensing, threads, thorough))
{
}

Receiver::~Receiver() = default;

const FrameLayout& Receiver::layout() const
{
    return d_state->synchroniser.layout();
}

std::size_t Receiver::push(Span<const Complex> samples)
{
    return d_state->synchroniser.push(samples);
}

void Receiver::finish()
{
    d_state->synchroniser.finish();
}

const Frame* Receiver::next(std::chrono::microseconds patience)
{
    d_state->release();
    auto& pipeline = d_state->pipeline;
    while (!pipeline.full() && d_state->synchroniser.next(pipeline.back().burst))
        pipeline.submit();
    const Frame* frame = pipeline.front(pipeline.full() ? until_done : patience);
    d_state->lent = frame != nullptr;
    return frame;
}

bool Receiver::busy() const
{
    return d_state->pipeline.size() > (d_state->lent ? 1 : 0);
}

void Receiver::reset()
{
    d_state->release();
    d_state->synchroniser.reset();
    while (d_state->pipeline.front(until_done))
        d_state->pipeline.pop();
}

} // namespace gr::isac
