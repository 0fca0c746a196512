// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/blocks/shaped_bicm_decoder.h>
#include <gnuradio/isac/blocks/shaped_bicm_encoder.h>
#include <gnuradio/isac/shaping_code/scheme.h>

namespace gr::isac
{
namespace
{

template <typename T>
Span<const T> row(const Array<T>& rows, py::ssize_t index)
{
    return view(rows).subspan(index * rows.shape(1), rows.shape(1));
}

py::tuple decode_planes(ShapingCode& code, const Array<float>& data, const Array<float>& coded)
{
    Array<float> data_out(data.size()), coded_out(coded.size());
    const auto data_view = mutable_view(data_out), coded_view = mutable_view(coded_out);
    {
        const KernelCall call(&code);
        code.decode_data(view(data), view(coded), data_view);
        code.decode_coded(view(data), view(coded), coded_view);
    }
    return py::make_tuple(data_out, coded_out);
}

template <typename Out, void (ShapedBicm::*encode)(Span<const uint8_t>, Span<Out>)>
Array<Out> encode_blocks(ShapedBicm& codec, const Array<uint8_t>& bits)
{
    const py::ssize_t blocks = bits.shape(0), symbols = codec.symbols();
    Array<Out> result({blocks, symbols});
    const auto out = mutable_view(result);
    {
        const KernelCall call(&codec);
        for (py::ssize_t block = 0; block < blocks; ++block)
            (codec.*encode)(row(bits, block), out.subspan(block * symbols, symbols));
    }
    return result;
}

/// Calls decode(block, its bits) for each block, without the GIL.
template <typename Decode>
py::tuple decode_blocks(ShapedBicm& codec, py::ssize_t blocks, Decode decode)
{
    const py::ssize_t k = codec.information_bits();
    Array<uint8_t> bits({blocks, k});
    Array<int32_t> iterations(blocks);
    Array<bool> converged(blocks);
    const auto bits_out = mutable_view(bits);
    const auto iterations_out = mutable_view(iterations);
    const auto converged_out = mutable_view(converged);
    {
        const KernelCall call(&codec);
        for (py::ssize_t block = 0; block < blocks; ++block) {
            const DecodeResult result = decode(block, bits_out.subspan(block * k, k));
            iterations_out[block] = result.iterations;
            converged_out[block] = result.converged;
        }
    }
    return py::make_tuple(bits, iterations, converged);
}

py::tuple decode_symbols(ShapedBicm& codec, const Array<Complex>& y, const Array<float>& noise_var,
                         const Schedule& schedule)
{
    check_size("noise_var", noise_var.shape(0), y.shape(0));
    return decode_blocks(codec, y.shape(0), [&](py::ssize_t block, Span<uint8_t> bits) {
        return codec.decode(row(y, block), row(noise_var, block), bits, schedule);
    });
}

py::tuple decode_llr(ShapedBicm& codec, const Array<float>& llr, const Schedule& schedule)
{
    return decode_blocks(codec, llr.shape(0), [&](py::ssize_t block, Span<uint8_t> bits) {
        return codec.decode_llr(row(llr, block), bits, schedule);
    });
}

} // namespace

void bind_shaping_code(py::module_& module)
{
    py::class_<ShapingCode>(module, "ShapingCode")
        .def(py::init<int, std::vector<int>>())
        .def_property_readonly("p0", &ShapingCode::p0)
        .def("decode", &decode_planes);

    py::class_<Schedule>(module, "Schedule").def(py::init<std::string, int, int>());

    py::class_<ShapedBicm>(module, "ShapedBicm")
        .def(py::init<const Constellation&, const LdpcCode&, const std::optional<ShapingCode>&,
                      const std::vector<int>&>())
        .def_property_readonly("symbols", &ShapedBicm::symbols)
        .def_property_readonly("constellation", &ShapedBicm::constellation)
        .def("encode", &encode_blocks<Complex, &ShapedBicm::encode>)
        .def("encode_labels", &encode_blocks<uint16_t, &ShapedBicm::encode_labels>)
        .def("decode", &decode_symbols)
        .def("decode_llr", &decode_llr);

    py::class_<ShapingCodeScheme, Scheme, std::shared_ptr<ShapingCodeScheme>>(module,
                                                                              "ShapingCodeScheme")
        .def(py::init<const FrameLayout&, const ShapedBicm&, const Schedule&>());

    block_class<shaped_bicm_encoder>(module, "shaped_bicm_encoder")
        .def(py::init(&shaped_bicm_encoder::make));
    block_class<shaped_bicm_decoder>(module, "shaped_bicm_decoder")
        .def(py::init(&shaped_bicm_decoder::make))
        .def("_set_schedule", &shaped_bicm_decoder::set_schedule)
        .def("set_noise_var", &shaped_bicm_decoder::set_noise_var, py::arg("noise_var"))
        .def("blocks", &shaped_bicm_decoder::blocks, "How many blocks have been decoded.")
        .def("failures", &shaped_bicm_decoder::failures, "How many of them did not converge.")
        .def("iterations", &shaped_bicm_decoder::iterations,
             "The LDPC iterations that the latest block took.");
}

} // namespace gr::isac
