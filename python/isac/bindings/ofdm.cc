// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/ofdm/grid.h>

void gr::isac::bind_ofdm(py::module_& module)
{
    py::class_<OfdmGrid>(module, "OfdmGrid", "The numerology of an OFDM symbol.")
        .def(py::init<int, int, int>(), py::arg("fft_size"), py::arg("cyclic_prefix"),
             py::arg("subcarriers"))
        .def_property_readonly("fft_size", &OfdmGrid::fft_size)
        .def_property_readonly("cyclic_prefix", &OfdmGrid::cyclic_prefix)
        .def_property_readonly("subcarriers", &OfdmGrid::subcarriers)
        .def_property_readonly("symbol_length", &OfdmGrid::symbol_length);
}
