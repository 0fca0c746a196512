// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/core/simd.h>

PYBIND11_MODULE(_native, module)
{
    using namespace gr::isac;

    // Registers the base classes of the blocks.
    py::module_::import("gnuradio.gr");

    module.def("simd_targets", &simd_targets);
    module.def("force_simd_target", &force_simd_target, py::arg("name"));

    bind_mapping(module);
    bind_fec(module);
    bind_shaping(module);
    bind_ofdm(module);
    bind_link(module);
    bind_radar(module);
    bind_channel(module);
    bind_radio(module);
    bind_shaping_code(module);
    bind_apfbm(module);
    bind_trellis(module);
}
