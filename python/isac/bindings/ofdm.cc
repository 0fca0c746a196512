// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/ofdm/frame_layout.h>

void gr::isac::bind_ofdm(py::module_& module)
{
    py::class_<OfdmGrid>(module, "OfdmGrid", "The numerology of an OFDM symbol.")
        .def(py::init<int, int, int>(), py::arg("fft_size"), py::arg("cyclic_prefix"),
             py::arg("subcarriers"))
        .def_property_readonly("fft_size", &OfdmGrid::fft_size)
        .def_property_readonly("cyclic_prefix", &OfdmGrid::cyclic_prefix)
        .def_property_readonly("subcarriers", &OfdmGrid::subcarriers)
        .def_property_readonly("symbol_length", &OfdmGrid::symbol_length);

    py::class_<FrameLayout>(module, "FrameLayout", "The symbols and samples of a frame.")
        .def(py::init<OfdmGrid, int, int>(), py::arg("grid"), py::arg("payload_symbols"),
             py::arg("pilot_spacing"))
        .def_property_readonly("grid", &FrameLayout::grid)
        .def_property_readonly("preamble_symbols", &FrameLayout::preamble_symbols)
        .def_property_readonly("header_symbols", &FrameLayout::header_symbols)
        .def_property_readonly("payload_symbols", &FrameLayout::payload_symbols)
        .def_property_readonly("symbols", &FrameLayout::symbols)
        .def_property_readonly("samples", &FrameLayout::samples);
}
