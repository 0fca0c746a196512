// SPDX-License-Identifier: GPL-3.0-or-later
// Each stage of the receive chain alone, against a model of its input, and then replaced.
#include "signals.h"

#include <gnuradio/isac/link/coded_modulation.h>
#include <gnuradio/isac/link/receiver.h>
#include <gnuradio/isac/link/transmitter.h>
#include <gnuradio/isac/ofdm/combiner.h>
#include <gnuradio/isac/ofdm/demodulator.h>
#include <gnuradio/isac/ofdm/preamble.h>

namespace
{

constexpr int fft_size = 256, prefix = 32, width = 224;
const FrameLayout layout(OfdmGrid(fft_size, prefix, width), 8, 14);

Complex turn(double cycles)
{
    return Complex(std::polar(1.0, 2 * pi * cycles));
}

/// A frame's rows, with random data in the header and the payload.
Samples frame_rows(Random& random)
{
    Samples rows = random.symbols(layout.symbols() * width);
    const Samples preamble = preamble_rows(layout);
    std::copy(preamble.begin(), preamble.end(), rows.begin());
    const Pilots pilots(layout);
    pilots.insert(random.symbols(pilots.data_symbols()),
                  Span<Complex>(rows).subspan(layout.payload_start() * width));
    return rows;
}

/// The definition of OFDM, with a carrier offset in cycles per sample.
Samples modulated(const Samples& rows, double offset)
{
    Samples samples(layout.samples());
    for (int n = 0; n < layout.samples(); ++n) {
        const int symbol = n / (fft_size + prefix), time = n % (fft_size + prefix) - prefix;
        for (int k = 0; k < width; ++k)
            samples[n] += rows[symbol * width + k] *
                          turn(1.0 * layout.grid().frequency(k) * time / fft_size + offset * n) /
                          std::sqrt(1.0F * fft_size);
    }
    return samples;
}

/// Two paths, and the drift of a sample clock that is `clock_error` fast.
Complex true_gain(int antenna, int symbol, int k, double clock_error)
{
    const double frequency = 1.0 * layout.grid().frequency(k) / fft_size;
    return (turn(0.3 * antenna) + 0.5F * turn(-frequency * (3 + antenna))) *
           turn(frequency * symbol * (fft_size + prefix) * clock_error);
}

struct Tracked {
    Tracked(ChannelTracker& tracker, Random& random, int antennas, double noise, double clock)
    {
        const Samples sent = frame_rows(random);
        const auto cells = as_grid(received, antennas, layout.symbols(), width);
        for (int m = 0; m < antennas; ++m)
            for (int i = 0; i < layout.symbols() * width; ++i)
                cells[m][i] = sent[i] * true_gain(m, i / width, i % width, clock) +
                              random.noise(noise * (1 + m));
        clock_error = tracker.track(cells, as_grid(channel, antennas, layout.symbols(), width),
                                    as_grid(noise_var, antennas, layout.symbols(), width));
    }

    Samples received, channel;
    std::vector<float> noise_var;
    double clock_error;
};

/// Ten frames of QPSK at rate 1/2, which needs about 2 dB.
struct Link {
    Link()
    {
        Transmitter transmitter(scheme, {1.0, 0, {}, 1});
        for (int frame = 0; frame < 10; ++frame) {
            transmitter.keep_alive();
            transmitter.read(
                Span<Complex>(sent).subspan(frame * layout.samples(), layout.samples()),
                std::chrono::seconds(60));
        }
    }

    /// Frames that arrive, when each antenna has the SNR `snr_db` and a phase of its own.
    int good_frames(Receiver::Stages stages, double snr_db, int threads = 1)
    {
        std::vector<Samples> heard(stages.antennas, sent);
        for (int m = 0; m < stages.antennas; ++m)
            for (Complex& sample : heard[m])
                sample = sample * turn(0.37 * m) +
                         random.noise(std::pow(10, -snr_db / 10) * fft_size / width);
        Receiver receiver(scheme, std::move(stages), false, threads);
        std::vector<Span<const Complex>> rest(heard.begin(), heard.end());
        int good = 0;
        while (!rest[0].empty()) {
            const std::size_t taken = receiver.push(rest);
            for (auto& stream : rest)
                stream = stream.subspan(taken);
            if (rest[0].empty())
                receiver.finish();
            while (const Frame* frame = receiver.next(std::chrono::seconds(60)))
                good += frame->status == Frame::Status::ok;
        }
        return good;
    }

    CodedModulation scheme{layout, qpsk(), 0, 1.0, "exact", 30};
    Samples sent = Samples(10UL * layout.samples());
    Random random;
};

/// Knows that frames follow each other from sample 0, and reports every second one.
class Timetable : public Acquisition
{
public:
    std::int64_t position() const override { return d_position; }
    int history() const override { return 0; }
    std::optional<Detection> search(Streams samples, std::int64_t first) override
    {
        const std::int64_t end = first + static_cast<std::int64_t>(samples[0].size());
        d_position = std::min(d_next, end);
        if (d_next >= end)
            return {};
        return Detection{std::exchange(d_next, d_next + 2L * layout.samples()), 0, 0};
    }

private:
    std::int64_t d_position = 0;
    std::int64_t d_next = 0;
};

/// Loses the third frame.
class Forgetful : public OfdmDemodulator
{
public:
    Forgetful() : OfdmDemodulator(layout, 1) {}
    void process(Streams samples, const Acquisition::Detection& detection,
                 GridView<Complex> received) override
    {
        OfdmDemodulator::process(samples, detection, received);
        if (++d_frames == 3)
            std::fill(received[0].begin(), received[0].end(), 0);
    }

private:
    int d_frames = 0;
};

/// Gives the payload of each frame after the fourth the wrong sign.
class Tiring : public PilotTracker
{
public:
    Tiring() : PilotTracker(layout, 1, true) {}
    double track(GridView<const Complex> received, GridView<Complex> channel,
                 GridView<float> noise_var) override
    {
        const double clock_error = PilotTracker::track(received, channel, noise_var);
        if (++d_frames > 4)
            for (Complex& gain : channel.rows(layout.payload_start(), layout.payload_symbols())[0])
                gain = -gain;
        return clock_error;
    }

private:
    int d_frames = 0;
};

class FirstAntenna : public Combiner
{
public:
    Cells combine(const Cells& cells, const Room&) override { return cells; }
};

} // namespace

TEST_CASE("acquisition finds a frame's start and its carrier offset")
{
    Random random;
    PreambleDetector detector(layout);
    const int start = detector.history() + 777;
    Samples samples(start);
    for (const Complex sample : modulated(frame_rows(random), 0.013))
        samples.push_back(sample);
    for (Complex& sample : samples)
        sample += random.noise(0.1);
    detector.reset(detector.history());
    const Span<const Complex> stream(samples);
    const auto found = detector.search(Streams(&stream, 1), 0);
    REQUIRE(found);
    CHECK(found->start == start);
    CHECK(std::abs(found->frequency - 0.013) < 1e-5);
}

TEST_CASE("demodulation inverts OFDM on each antenna")
{
    Random random;
    const std::vector<Samples> rows{frame_rows(random), frame_rows(random)};
    std::vector<Samples> samples{modulated(rows[0], 0.002), modulated(rows[1], 0.002)};
    for (Complex& sample : samples[1])
        sample += Complex(0.3, -0.2);
    const std::vector<Span<const Complex>> streams(samples.begin(), samples.end());
    Samples cells;
    const auto received = as_grid(cells, 2, layout.symbols(), width);
    OfdmDemodulator(layout, 2).process(streams, {0, 0, 0.002}, received);
    // The carrier's phase at the frame's start is part of the channel.
    const Complex phase = received[0][0] / rows[0][0];
    CHECK(std::abs(phase) == doctest::Approx(1).epsilon(0.01));
    // The estimate of DC takes a little from the subcarriers next to it.
    for (int m = 0; m < 2; ++m) {
        double error = 0;
        for (std::size_t i = 0; i < rows[m].size(); ++i)
            error += std::norm(received[m][i] - phase * rows[m][i]);
        CHECK(error / rows[m].size() < 2e-4);
    }
}

TEST_CASE("the tracker gives a channel and a noise variance for every cell")
{
    Random random;
    PilotTracker tracker(layout, 3, true);
    const Tracked frame(tracker, random, 3, 0.01, 40e-6);
    CHECK(std::abs(frame.clock_error - 40e-6) < 5e-6);
    for (int m = 0; m < 3; ++m)
        for (int symbol = 0; symbol < layout.symbols(); ++symbol) {
            double error = 0;
            for (int k = 0; k < width; ++k) {
                const int cell = (m * layout.symbols() + symbol) * width + k;
                error += std::norm(frame.channel[cell] - true_gain(m, symbol, k, 40e-6)) / width;
                REQUIRE(std::abs(frame.noise_var[cell] / (0.01 * (1 + m)) - 1) < 0.35);
            }
            // The drift through preamble and header is not followed. The band's RMS frequency is
            // 0.25, and the channel's power 1.25.
            const double drift =
                2 * pi * 0.25 * (fft_size + prefix) * 40e-6 * layout.payload_start();
            CHECK(error <
                  0.003 * (1 + m) + (symbol < layout.payload_start()) * 1.25 * drift * drift);
        }
}

TEST_CASE("the tracker learns the clock from frame to frame")
{
    Random random;
    PilotTracker remembering(layout, 1, true), forgetting(layout, 1, true);
    double with = 0, without = 0;
    for (int frame = 0; frame < 200; ++frame) {
        with += std::pow(Tracked(remembering, random, 1, 0.1, 20e-6).clock_error - 20e-6, 2);
        without += std::pow(Tracked(forgetting, random, 1, 0.1, 20e-6).clock_error - 20e-6, 2);
        forgetting.reset();
    }
    CHECK(with < without / 5);
    // Another transmitter's clock is believed at once.
    CHECK(Tracked(remembering, random, 1, 0.1, -60e-6).clock_error < -40e-6);
    PilotTracker without_pilots(layout, 1, false);
    CHECK(std::isnan(Tracked(without_pilots, random, 1, 0.1, 0).clock_error));
}

TEST_CASE("the combiner adds the antennas' SNRs")
{
    Random random;
    for (const int antennas : {1, 2, 5})
        for (const int count : {1, 7, 8, 61}) {
            Samples received, channel, merged, merged_channel;
            std::vector<float> noise_var, merged_var;
            for (int i = 0; i < antennas * count; ++i) {
                received.push_back(random.noise(1));
                channel.push_back(random.noise(1));
                noise_var.push_back(0.1F + std::norm(random.noise(1)));
            }
            const Cells out = MaximumRatioCombiner().combine(
                {as_grid(received, antennas, 1, count), as_grid(channel, antennas, 1, count),
                 as_grid(noise_var, antennas, 1, count)},
                {as_grid(merged, 1, 1, count), as_grid(merged_channel, 1, 1, count),
                 as_grid(merged_var, 1, 1, count)});
            for (int k = 0; k < count; ++k) {
                Complex matched;
                float snr = 0;
                for (int i = k; i < antennas * count; i += count) {
                    matched += std::conj(channel[i]) * received[i] / noise_var[i];
                    snr += std::norm(channel[i]) / noise_var[i];
                }
                CHECK(std::norm(out.channel[0][k]) / out.noise_var[0][k] ==
                      doctest::Approx(snr).epsilon(1e-3));
                CHECK(std::abs(out.received[0][k] / out.channel[0][k] - matched / snr) < 1e-3);
            }
        }
}

TEST_CASE("four antennas decode what one cannot")
{
    Link link;
    const auto four = [](std::unique_ptr<Combiner> combiner) {
        return Receiver::Stages{4, {}, {}, {}, std::move(combiner)};
    };
    CHECK(link.good_frames({}, -1) == 0);
    CHECK(link.good_frames(four({}), -1) == 10);
    CHECK(link.good_frames(four({}), -1, 3) == 10);
    CHECK(link.good_frames(four(std::make_unique<FirstAntenna>()), -1) == 0);
    CHECK(link.good_frames(four(std::make_unique<FirstAntenna>()), 6) == 10);
}

TEST_CASE("each stage can be replaced alone")
{
    Link link;
    for (const int threads : {1, 3}) {
        CHECK(link.good_frames({}, 10, threads) == 10);
        CHECK(link.good_frames({1, std::make_unique<Timetable>(), {}, {}, {}}, 10, threads) == 5);
        CHECK(link.good_frames({1, {}, std::make_unique<Forgetful>(), {}, {}}, 10, threads) == 9);
        CHECK(link.good_frames({1, {}, {}, std::make_unique<Tiring>(), {}}, 10, threads) == 4);
    }
}
