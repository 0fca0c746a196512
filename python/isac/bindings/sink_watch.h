// SPDX-License-Identifier: GPL-3.0-or-later
// What a sink in Python must know of its flowgraph, and GNU Radio's own bindings do not tell.
#pragma once

#include "bindings.h"
#include "blocks/radar/backlog.h"
#include "blocks/streaming.h"

namespace gr::isac
{

inline void bind_sink_watch(py::module_& module)
{
    struct Inputs {
        gr::block& block;
        std::weak_ptr<gr::buffer_reader> reader;
    };
    py::class_<Inputs>(module, "Inputs")
        .def(py::init([](gr::block& block) {
                 return Inputs{block, {}};
             }),
             py::arg("block"), py::keep_alive<1, 2>())
        .def("are_new", [](Inputs& self) { return starts_new_run(self.block, self.reader); })
        .def(
            "end_after",
            [](const Inputs& self, int items) {
                for (int port = 0; port < self.block.detail()->ninputs(); ++port)
                    if (input_ends_after(self.block, port, items))
                        return true;
                return false;
            },
            py::arg("items"), py::call_guard<py::gil_scoped_release>());
    py::class_<Backlog>(module, "Backlog")
        .def(py::init([](gr::block& sender, const std::string& port) {
                 return Backlog(sender, pmt::mp(port));
             }),
             py::arg("sender"), py::arg("port"), py::keep_alive<1, 2>())
        .def("count_message", &Backlog::count_message)
        .def("is_over", &Backlog::is_over, py::arg("most"),
             py::call_guard<py::gil_scoped_release>());
}

} // namespace gr::isac
