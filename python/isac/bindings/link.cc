// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "python_scheme.h"

#include <gnuradio/isac/blocks/frame_receiver.h>
#include <gnuradio/isac/blocks/frame_transmitter.h>
#include <gnuradio/isac/link/coded_modulation.h>
#include <gnuradio/isac/link/constellation_family.h>
#include <gnuradio/isac/link/packet_reader.h>
#include <gnuradio/isac/link/receiver.h>
#include <gnuradio/isac/link/transmitter.h>

namespace gr::isac
{
namespace
{

constexpr std::chrono::hours until_done{24};

/// A scheme's methods for NumPy; `parts` are the fields of an Observation.
class SchemeCall
{
public:
    SchemeCall(const Scheme& scheme, const py::tuple& parts)
        : d_rows(py::object(parts[0])),
          d_channel(py::object(parts[1])), observation{view(d_rows), view(d_channel),
                                                       parts[2].cast<float>(), parts[3].cast<int>(),
                                                       check_range("parameter",
                                                                   parts[4].cast<int>(), 0, 65535)}
    {
        check_size("rows", d_rows.size(), scheme.layout().payload_size());
        check_size("channel", d_channel.size(), scheme.layout().grid().subcarriers());
        check_range("mode", observation.mode, 0, scheme.modes() - 1);
        observation.thorough = parts.size() > 5 && parts[5].cast<bool>();
        decoded.bits.resize(scheme.capacity_bits(observation.mode));
        decoded.channel.assign(observation.channel.begin(), observation.channel.end());
        decoded.noise_var = observation.noise_var;
    }

private:
    Array<Complex> d_rows;
    Array<Complex> d_channel;

public:
    Observation observation;
    Decoded decoded;
};

void bind_scheme(py::module_& module)
{
    py::class_<Scheme, PythonScheme, std::shared_ptr<Scheme>>(module, "Scheme")
        .def(py::init<FrameLayout>(), py::arg("layout"))
        .def_property_readonly("layout", &Scheme::layout)
        .def("modes", &Scheme::modes)
        .def("mode", &Scheme::mode)
        .def("capacity_bits",
             [](const Scheme& self, int mode) {
                 return self.capacity_bits(check_range("mode", mode, 0, self.modes() - 1));
             })
        .def("set_control", &Scheme::set_control, py::arg("name"), py::arg("value"))
        .def("_encode",
             [](Scheme& self, const Array<std::uint8_t>& bits, int mode) {
                 check_range("mode", mode, 0, self.modes() - 1);
                 check_size("bits", bits.size(), self.capacity_bits(mode));
                 std::vector<Complex> rows(self.layout().payload_size());
                 int parameter = 0;
                 {
                     const KernelCall call(&self);
                     parameter = self.encode(view(bits), mode, rows);
                 }
                 return py::make_tuple(to_rows(rows, self.layout().grid()), parameter);
             })
        .def("_decode", [](Scheme& self, const py::tuple& parts) {
            SchemeCall frame(self, parts);
            {
                const KernelCall call(&self);
                self.decode(frame.observation, frame.decoded);
            }
            const Decoded& decoded = frame.decoded;
            return py::make_tuple(to_array(decoded.bits), to_array(decoded.channel),
                                  to_array(decoded.symbols), decoded.iterations);
        });

    py::class_<CodedModulation, Scheme, std::shared_ptr<CodedModulation>>(module, "CodedModulation")
        .def(py::init<FrameLayout, const Constellation&, int, double, std::string, int>())
        .def_property_readonly("code_rate", &CodedModulation::code_rate);

    using Family = ConstellationFamily;
    py::class_<Family::Member>(module, "FamilyMember")
        .def(py::init<const Constellation&, int, double, double, double>());
    py::class_<Family, Scheme, std::shared_ptr<Family>>(module, "ConstellationFamily")
        .def(py::init<FrameLayout, std::vector<Family::Member>, double, double, std::string, int>())
        .def_static("choose", &Family::choose);
}

/// Runs `feed` until it returns true, with room before each call, and returns all the samples.
template <typename Feed>
Array<Complex> transmit(Transmitter& transmitter, std::size_t bytes, Feed feed)
{
    // A vector would spend time on clearing the samples.
    std::unique_ptr<float[]> parts;
    const auto samples = [&parts] { return reinterpret_cast<Complex*>(parts.get()); };
    std::size_t size = 0;
    {
        const KernelCall call(&transmitter);
        const std::size_t frame = transmitter.layout().samples();
        std::size_t room = (bytes / transmitter.capacity() + 2) * frame;
        parts.reset(new float[2 * room]);
        const auto read_frame = [&] {
            if (size == room) {
                room *= 2;
                std::unique_ptr<float[]> larger(new float[2 * room]);
                std::copy_n(parts.get(), 2 * size, larger.get());
                parts = std::move(larger);
            }
            transmitter.read({samples() + size, frame}, until_done);
            size += frame;
        };
        while (!feed())
            if (!transmitter.has_room())
                read_frame();
        while (transmitter.frames_waiting())
            read_frame();
    }
    const Complex* first = samples();
    const py::capsule owner(parts.release(),
                            [](void* data) { delete[] static_cast<float*>(data); });
    return Array<Complex>(size, first, owner);
}

void bind_transmitter(py::module_& module)
{
    py::class_<Transmitter::Config>(module, "TransmitterConfig")
        .def(py::init<double, std::uint32_t, std::optional<std::uint64_t>, int>());

    py::class_<Transmitter>(module, "Transmitter")
        .def(py::init<const Scheme&, Transmitter::Config>())
        .def("capacity", &Transmitter::capacity)
        .def("set_control", &Transmitter::set_control)
        .def("write",
             [](Transmitter& self, const Array<std::uint8_t>& bytes) {
                 return transmit(self, bytes.size(), [&self, rest = view(bytes)]() mutable {
                     return (rest = rest.subspan(self.write(rest))).empty();
                 });
             })
        .def("write_packet",
             [](Transmitter& self, const Array<std::uint8_t>& bytes) {
                 std::size_t done = 0;
                 return transmit(self, bytes.size(),
                                 [&] { return self.write_packet(view(bytes), done); });
             })
        .def("keep_alive",
             [](Transmitter& self, int frames) {
                 return transmit(self, 0, [&] {
                     if (frames > 0 && self.has_room()) {
                         self.keep_alive();
                         --frames;
                     }
                     return frames <= 0;
                 });
             })
        .def("finish", [](Transmitter& self) {
            return transmit(self, 0, [&] {
                self.finish();
                return true;
            });
        });

    block_class<frame_transmitter>(module, "frame_transmitter")
        .def(py::init(&frame_transmitter::make))
        .def("set_control", &frame_transmitter::set_control,
             py::call_guard<py::gil_scoped_release>())
        .def("capacity", &frame_transmitter::capacity, py::call_guard<py::gil_scoped_release>())
        .def("error", &frame_transmitter::error, py::call_guard<py::gil_scoped_release>());
}

/// A receiver that hands each frame to Python as the fields of isac.Frame.
class FrameReader
{
public:
    FrameReader(const Scheme& scheme, bool details, int threads, bool thorough)
        : d_receiver(scheme, details, threads, thorough), d_details(details)
    {
    }

    /// Without `wait`, frames that other threads are still decoding come with a later call.
    py::list process(const Array<Complex>& samples, bool last, bool wait)
    {
        py::list frames;
        const KernelCall call(this);
        const auto collect = [&](std::chrono::microseconds patience) {
            while (const Frame* frame = d_receiver.next(patience)) {
                const py::gil_scoped_acquire gil;
                frames.append(fields(*frame));
            }
        };
        for (auto rest = view(samples); !rest.empty(); collect({}))
            rest = rest.subspan(d_receiver.push(rest));
        if (last)
            d_receiver.finish();
        if (last || wait)
            collect(until_done);
        if (last)
            d_receiver.reset();
        return frames;
    }

private:
    static py::bytes to_bytes(Span<const std::uint8_t> bytes)
    {
        return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
    }

    py::dict fields(const Frame& frame)
    {
        static constexpr std::array statuses{"ok", "bad payload", "bad header", "newer format"};
        const Header& header = frame.header;
        py::dict out;
        py::list packets;
        if (header.packets && frame.status == Frame::Status::ok)
            d_packets.add(header, frame.bytes,
                          [&](auto packet) { packets.append(to_bytes(packet)); });
        out["status"] = statuses[static_cast<int>(frame.status)];
        out["data"] = to_bytes(header.packets ? Span<const std::uint8_t>() : frame.bytes);
        out["packets"] = header.packets ? py::object(packets) : py::none();
        out["stream_id"] = header.stream_id;
        out["sequence"] = header.sequence;
        out["mode"] = header.mode;
        out["offset"] = header.offset;
        out["total_size"] = header.total_size;
        out["idle"] = header.idle;
        out["last"] = header.last;
        out["start"] = frame.burst.start;
        out["cfo_hz"] = frame.burst.frequency;
        out["clock_ppm"] = frame.decoded.clock_error * 1e6;
        out["snr_db"] = frame.snr_db;
        out["evm"] = frame.decoded.evm;
        out["iterations"] = frame.decoded.iterations;
        if (d_details) {
            const OfdmGrid& grid = d_receiver.layout().grid();
            out["channel"] = to_array(frame.decoded.channel);
            out["symbols"] = to_array(frame.decoded.symbols);
            out["received"] = to_rows(frame.burst.rows, grid);
            if (!frame.reference.empty())
                out["reference"] = to_rows(frame.reference, grid);
        }
        return out;
    }

    Receiver d_receiver;
    PacketReader d_packets;
    bool d_details;
};

} // namespace

void bind_link(py::module_& module)
{
    bind_scheme(module);
    bind_transmitter(module);
    py::class_<FrameReader>(module, "Receiver")
        .def(py::init<const Scheme&, bool, int, bool>())
        .def("process", &FrameReader::process);
    block_class<frame_receiver>(module, "frame_receiver")
        .def(py::init(&frame_receiver::make))
        .def("frames_ok", &frame_receiver::frames_ok)
        .def("frames_bad", &frame_receiver::frames_bad)
        .def("frames_lost", &frame_receiver::frames_lost)
        .def("error", &frame_receiver::error);
}

} // namespace gr::isac
