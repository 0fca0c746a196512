// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/isac/link/scheme.h>

namespace gr::isac
{

/// Lets a Python class be a Scheme. Arrays are copied both ways, so Python may keep them.
class PythonScheme : public Scheme
{
public:
    using Scheme::Scheme;

    std::shared_ptr<Scheme> clone() const override
    {
        const py::gil_scoped_acquire gil;
        // The Python object owns the C++ one, so the pointer must keep the Python object alive.
        auto* owner = new py::object(call("clone"));
        const std::shared_ptr<py::object> keeper(owner, [](py::object* object) {
            if (!Py_IsInitialized())
                return;
            const py::gil_scoped_acquire release_gil;
            delete object;
        });
        return {keeper, owner->cast<Scheme*>()};
    }

    int modes() const override { return number("modes"); }
    int mode() const override { return number("mode"); }
    int capacity_bits(int mode) const override { return number("capacity_bits", mode); }

    void set_control(const std::string& name, double value) override
    {
        PYBIND11_OVERRIDE(void, Scheme, set_control, name, value);
    }

    int encode(Span<const std::uint8_t> bits, int mode, Span<Complex> rows) override
    {
        const py::gil_scoped_acquire gil;
        const py::tuple result = call("_encode", to_array(bits), mode);
        copy_rows(result[0], rows);
        return result[1].cast<int>();
    }

    void decode(const Observation& observation, Decoded& decoded) override
    {
        const py::gil_scoped_acquire gil;
        const py::object result = call("_decode", to_python(observation));
        assign(result.attr("bits"), decoded.bits);
        assign(result.attr("channel"), decoded.channel);
        assign(result.attr("symbols"), decoded.symbols);
        decoded.iterations = result.attr("iterations").cast<float>();
    }

    void reconstruct(const Observation& observation, const Decoded& decoded,
                     Span<Complex> rows) override
    {
        const py::gil_scoped_acquire gil;
        copy_rows(call("_reconstruct", to_python(observation), to_array(decoded.bits)), rows);
    }

private:
    template <typename... Arguments>
    py::object call(const char* method, const Arguments&... arguments) const
    {
        return py::cast(static_cast<const Scheme*>(this)).attr(method)(arguments...);
    }

    template <typename... Arguments>
    int number(const char* method, const Arguments&... arguments) const
    {
        const py::gil_scoped_acquire gil;
        return call(method, arguments...).template cast<int>();
    }

    py::tuple to_python(const Observation& observation) const
    {
        return py::make_tuple(to_rows(observation.rows, layout().grid()),
                              to_array(observation.channel), observation.noise_var,
                              observation.mode, observation.parameter);
    }

    static void copy_rows(const py::object& result, Span<Complex> rows)
    {
        const Array<Complex> values(result);
        check_size("the scheme's payload", values.size(), rows.size());
        std::copy_n(values.data(), rows.size(), rows.data());
    }

    template <typename T>
    static void assign(const py::object& result, std::vector<T>& out)
    {
        if (result.is_none())
            return;
        const Array<T> values(result);
        out.assign(values.data(), values.data() + values.size());
    }
};

} // namespace gr::isac
