// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/blocks/ccdm_dematcher.h>
#include <gnuradio/isac/blocks/ccdm_matcher.h>
#include <gnuradio/isac/blocks/pas_decoder.h>
#include <gnuradio/isac/blocks/pas_encoder.h>
#include <gnuradio/isac/mapping/constellation.h>

namespace gr::isac
{
namespace
{

/// The rows of an array whose first axis counts words.
template <typename T>
class Rows
{
public:
    Rows(Span<T> all, py::ssize_t count) : d_all(all), d_length(count > 0 ? all.size() / count : 0)
    {
    }
    Span<T> operator[](py::ssize_t row) const { return d_all.subspan(row * d_length, d_length); }

private:
    Span<T> d_all;
    std::size_t d_length;
};

/// Calls convert(input row, output row, row number) for each row, without the GIL.
template <typename Out, typename In, typename Convert>
Array<Out> convert_rows(const void* kernel, const Array<In>& input, int length, Convert convert)
{
    const py::ssize_t count = input.shape(0);
    Array<Out> output({count, py::ssize_t{length}});
    const Rows<const In> from(view(input), count);
    const Rows<Out> to(mutable_view(output), count);
    {
        const KernelCall call(kernel);
        for (py::ssize_t row = 0; row < count; ++row)
            convert(from[row], to[row], row);
    }
    return output;
}

void bind_ccdm(py::module_& module)
{
    py::class_<Ccdm>(module, "Ccdm")
        .def(py::init<std::vector<int>>())
        .def_static("quantize", &Ccdm::quantize)
        .def_property_readonly("composition", &Ccdm::composition)
        .def_property_readonly("length", &Ccdm::length)
        .def_property_readonly("input_bits", &Ccdm::input_bits)
        .def("match",
             [](Ccdm& self, const Array<uint8_t>& bits) {
                 Array<uint8_t> words({bits.shape(0), py::ssize_t{self.length()}});
                 const auto out = mutable_view(words);
                 const KernelCall call(&self);
                 self.match(view(bits), out);
                 return words;
             })
        .def("dematch", [](Ccdm& self, const Array<uint8_t>& words) {
            Array<bool> ok(words.shape(0));
            const auto valid = mutable_view(ok);
            const auto bits = convert_rows<uint8_t>(
                &self, words, self.input_bits(),
                [&](auto in, auto out, auto row) { valid[row] = self.dematch(in, out); });
            return py::make_tuple(bits, ok);
        });
}

void bind_pas(py::module_& module)
{
    py::class_<Pas>(module, "Pas")
        .def(py::init<const Constellation&, int, int, double>())
        .def_property_readonly("symbols", &Pas::symbols)
        .def_property_readonly("label_bits", &Pas::label_bits)
        .def_property_readonly("information_bits", &Pas::information_bits)
        .def_property_readonly("code_rate", &Pas::code_rate)
        .def("encode",
             [](Pas& self, const Array<uint8_t>& bits) {
                 return convert_rows<Complex>(
                     &self, bits, self.symbols(),
                     [&](auto in, auto out, auto) { self.encode(in, out); });
             })
        .def("encode_labels",
             [](Pas& self, const Array<uint8_t>& bits) {
                 return convert_rows<uint8_t>(
                     &self, bits, self.symbols(),
                     [&](auto in, auto out, auto) { self.encode_labels(in, out); });
             })
        .def("decode", [](Pas& self, const Array<float>& planes, int max_iterations, bool give_up) {
            Array<bool> ok(planes.shape(0));
            Array<double> iterations(planes.shape(0));
            const auto valid = mutable_view(ok);
            const auto spent = mutable_view(iterations);
            const auto bits = convert_rows<uint8_t>(
                &self, planes, self.information_bits(), [&](auto in, auto out, auto row) {
                    const PasResult result = self.decode(in, out, max_iterations, give_up);
                    valid[row] = result.ok;
                    spent[row] = result.iterations;
                });
            return py::make_tuple(bits, ok, iterations);
        });
}

template <typename Block>
auto bind_block(py::module_& module, const char* name)
{
    return py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(module, name)
        .def(py::init(&Block::make));
}

} // namespace

void bind_shaping(py::module_& module)
{
    bind_ccdm(module);
    bind_pas(module);
    bind_block<ccdm_matcher>(module, "ccdm_matcher");
    bind_block<ccdm_dematcher>(module, "ccdm_dematcher")
        .def("words", &ccdm_dematcher::words)
        .def("failures", &ccdm_dematcher::failures);
    bind_block<pas_encoder>(module, "pas_encoder");
    bind_block<pas_decoder>(module, "pas_decoder")
        .def("blocks", &pas_decoder::blocks)
        .def("failures", &pas_decoder::failures);
}

} // namespace gr::isac
