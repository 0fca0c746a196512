// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/isac/blocks/ofdm.h>
#include <gnuradio/isac/ofdm/channel_estimator.h>
#include <gnuradio/isac/ofdm/equaliser.h>
#include <gnuradio/isac/ofdm/modulator.h>
#include <gnuradio/isac/ofdm/preamble.h>
#include <gnuradio/isac/ofdm/synchroniser.h>

namespace gr::isac
{
namespace
{

void bind_layout(py::module_& module)
{
    py::class_<OfdmGrid>(module, "OfdmGrid", "The numerology of an OFDM symbol.")
        .def(py::init<int, int, int>(), py::arg("fft_size"), py::arg("cyclic_prefix"),
             py::arg("subcarriers"))
        .def(py::init<int, int, std::vector<int>>(), py::arg("fft_size"), py::arg("cyclic_prefix"),
             py::arg("frequencies"))
        .def_property_readonly("fft_size", &OfdmGrid::fft_size)
        .def_property_readonly("cyclic_prefix", &OfdmGrid::cyclic_prefix)
        .def_property_readonly("subcarriers", &OfdmGrid::subcarriers)
        .def_property_readonly("symbol_length", &OfdmGrid::symbol_length)
        .def_property_readonly("frequencies",
                               [](const OfdmGrid& grid) { return to_array(grid.frequencies()); });

    py::class_<FrameLayout>(module, "FrameLayout", "The symbols and samples of a frame.")
        .def(py::init<OfdmGrid, int, int, int, int, int>(), py::arg("grid"),
             py::arg("payload_symbols"), py::arg("pilot_spacing"), py::arg("pilot_shift") = 0,
             py::arg("preamble_symbols") = 0, py::arg("header_symbols") = 0)
        .def_property_readonly("grid", &FrameLayout::grid)
        .def_property_readonly("preamble_symbols", &FrameLayout::preamble_symbols)
        .def_property_readonly("header_symbols", &FrameLayout::header_symbols)
        .def_property_readonly("payload_symbols", &FrameLayout::payload_symbols)
        .def_property_readonly("symbols", &FrameLayout::symbols)
        .def_property_readonly("samples", &FrameLayout::samples)
        .def_property_readonly("data_symbols",
                               [](const FrameLayout& self) { return Pilots(self).data_symbols(); })
        .def_property_readonly("preamble", [](const FrameLayout& self) {
            return to_rows(preamble_rows(self), self.grid());
        });

    py::class_<Pilots>(module, "Pilots", "The pilots of a payload; Pilots(profile.layout).")
        .def(py::init<FrameLayout>(), py::arg("layout"))
        .def_property_readonly("positions",
                               [](const Pilots& self) { return to_array(self.positions()); })
        .def(
            "positions_in",
            [](const Pilots& self, int row) {
                return to_array(self.positions(
                    check_range("row", row, 0, self.layout().payload_symbols() - 1)));
            },
            py::arg("row"))
        .def(
            "insert",
            [](const Pilots& self, const Array<Complex>& data) {
                std::vector<Complex> rows(self.layout().payload_size());
                self.insert(view(data), rows);
                return to_rows(rows, self.layout().grid());
            },
            py::arg("data"), "The payload's rows for layout.data_symbols symbols.");
}

void bind_ofdm_kernels(py::module_& module)
{
    py::class_<OfdmModulator>(module, "OfdmModulator")
        .def(py::init<OfdmGrid, double>())
        .def("process", [](OfdmModulator& self, const Array<Complex>& rows) {
            Array<Complex> samples(rows.size() / self.grid().subcarriers() *
                                   self.grid().symbol_length());
            {
                const KernelCall call(&self);
                self.process(view(rows), mutable_view(samples));
            }
            return samples;
        });

    py::class_<BurstSynchroniser>(module, "BurstSynchroniser")
        .def(py::init<FrameLayout>())
        .def("process", [](BurstSynchroniser& self, const Array<Complex>& samples, bool last) {
            std::vector<Burst> bursts;
            {
                const KernelCall call(&self);
                const auto collect = [&] {
                    for (Burst burst; self.next(burst);)
                        bursts.push_back(burst);
                };
                for (auto rest = view(samples); !rest.empty(); collect())
                    rest = rest.subspan(self.push(rest));
                if (last) {
                    self.finish();
                    collect();
                    self.reset();
                }
            }
            py::list found;
            for (const Burst& burst : bursts)
                found.append(py::make_tuple(burst.start, burst.frequency,
                                            to_rows(burst.rows, self.layout().grid())));
            return found;
        });

    py::class_<ChannelEstimator>(module, "ChannelEstimator")
        .def(py::init<FrameLayout>())
        .def("estimate", [](ChannelEstimator& self, const Array<Complex>& preamble, int width) {
            Array<Complex> channel(width);
            float noise_var = 0;
            {
                const KernelCall call(&self);
                noise_var = self.estimate(view(preamble), mutable_view(channel));
            }
            return py::make_tuple(channel, noise_var);
        });

    py::class_<Equaliser>(module, "Equaliser")
        .def(py::init<FrameLayout>())
        .def("process", [](Equaliser& self, const Array<Complex>& rows,
                           const Array<Complex>& channel, float noise_var) {
            Array<Complex> symbols(self.pilots().data_symbols());
            Array<float> symbol_noise_var(symbols.size());
            {
                const KernelCall call(&self);
                self.process(view(rows), view(channel), noise_var, mutable_view(symbols),
                             mutable_view(symbol_noise_var));
            }
            return py::make_tuple(symbols, symbol_noise_var);
        });
}

} // namespace

void bind_ofdm(py::module_& module)
{
    bind_layout(module);
    bind_ofdm_kernels(module);
    block_class<ofdm_modulator>(module, "ofdm_modulator").def(py::init(&ofdm_modulator::make));
    block_class<burst_synchroniser>(module, "burst_synchroniser")
        .def(py::init(&burst_synchroniser::make));
    block_class<ofdm_equaliser>(module, "ofdm_equaliser").def(py::init(&ofdm_equaliser::make));
}

} // namespace gr::isac
