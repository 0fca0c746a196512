// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/blocks/ldpc_decoder.h>
#include <gnuradio/isac/blocks/ldpc_encoder.h>
#include <gnuradio/isac/fec/ldpc.h>

namespace gr::isac
{
namespace
{

Array<uint8_t> encode_words(LdpcCode& code, const Array<uint8_t>& bits)
{
    const py::ssize_t k = code.k(), n = code.n(), words = bits.size() / k;
    check_size("bits", bits.size(), words * k);
    Array<uint8_t> codewords({words, n});
    const auto in = view(bits);
    const auto out = mutable_view(codewords);
    {
        const KernelCall call(&code);
        for (py::ssize_t word = 0; word < words; ++word)
            code.encode(in.subspan(word * k, k), out.subspan(word * n, n));
    }
    return codewords;
}

py::tuple decode_words(LdpcCode& code, const Array<float>& llr, int max_iterations, bool stop_early)
{
    const py::ssize_t k = code.k(), n = code.n(), words = llr.size() / n;
    check_size("llr", llr.size(), words * n);
    Array<uint8_t> bits({words, k});
    Array<int32_t> iterations(words);
    Array<bool> converged(words);
    const auto in = view(llr);
    const auto out = mutable_view(bits);
    const auto iterations_out = mutable_view(iterations);
    const auto converged_out = mutable_view(converged);
    {
        const KernelCall call(&code);
        for (py::ssize_t word = 0; word < words; ++word) {
            const auto result = code.decode(in.subspan(word * n, n), out.subspan(word * k, k),
                                            max_iterations, stop_early);
            iterations_out[word] = result.iterations;
            converged_out[word] = result.converged;
        }
    }
    return py::make_tuple(bits, iterations, converged);
}

} // namespace

void bind_fec(py::module_& module)
{
    py::class_<LdpcCode>(module, "LdpcCode")
        .def(py::init<const LdpcCode&>())
        .def_static("nr", &LdpcCode::nr, py::arg("k"), py::arg("n"), py::arg("puncture") = true)
        .def_static("dvbs2", &LdpcCode::dvbs2, py::arg("rate"))
        .def_static("nr_largest_k", &LdpcCode::nr_largest_k, py::arg("rate"),
                    "The largest k that one NR codeword takes at the code rate k / n.")
        .def_property_readonly("k", &LdpcCode::k, "Information bits in a word.")
        .def_property_readonly("n", &LdpcCode::n, "Bits in a codeword.")
        .def_property_readonly("punctured", &LdpcCode::punctured,
                               "How many leading information bits are not sent.")
        .def("_encode_words", &encode_words)
        .def("_decode_words", &decode_words);

    py::class_<ldpc_encoder, gr::block, gr::basic_block, ldpc_encoder::sptr>(
        module, "ldpc_encoder", "Turns every k bits, one to a byte, into the n of their codeword.")
        .def(py::init(&ldpc_encoder::make), py::arg("code"));

    py::class_<ldpc_decoder, gr::block, gr::basic_block, ldpc_decoder::sptr>(
        module, "ldpc_decoder", "Turns every n LLRs, ln P(1)/P(0), into k bits, one to a byte.")
        .def(py::init(&ldpc_decoder::make), py::arg("code"), py::arg("max_iterations") = 20)
        .def("max_iterations", &ldpc_decoder::max_iterations)
        .def("set_max_iterations", &ldpc_decoder::set_max_iterations, py::arg("max_iterations"))
        .def("words", &ldpc_decoder::words, "How many words have been decoded.")
        .def("failed_words", &ldpc_decoder::failed_words, "How many of them did not converge.");
}

} // namespace gr::isac
