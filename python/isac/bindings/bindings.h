// SPDX-License-Identifier: GPL-3.0-or-later
// What every binding file shares: NumPy arrays as spans, and each subject's entry point.
#pragma once

#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/core/types.h>
#include <gnuradio/isac/ofdm/grid.h>

#include <gnuradio/block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <mutex>

namespace py = pybind11;

namespace gr::isac
{

/// A C-ordered array, converted from whatever the caller gave.
template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
Span<const T> view(const Array<T>& array)
{
    return {array.data(), static_cast<std::size_t>(array.size())};
}

template <typename T>
Span<T> mutable_view(Array<T>& array)
{
    return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

/// A copy of a contiguous container as a one-dimensional array.
template <typename Container>
auto to_array(const Container& values)
{
    using T = std::remove_cv_t<std::remove_pointer_t<decltype(values.data())>>;
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// A copy of whole rows as a two-dimensional array.
inline Array<Complex> to_rows(Span<const Complex> values, const OfdmGrid& grid)
{
    const py::ssize_t width = grid.subcarriers();
    return Array<Complex>({static_cast<py::ssize_t>(values.size()) / width, width}, values.data());
}

/// Starts the binding of a block.
template <typename Block>
auto block_class(py::module_& module, const char* name)
{
    return py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(module, name);
}

/// Releases the GIL for a scope. Kernels keep working buffers, so it also makes Python threads
/// that share one kernel take turns.
class KernelCall
{
public:
    explicit KernelCall(const void* kernel) : d_turn(mutex_of(kernel)) {}

private:
    static std::recursive_mutex& mutex_of(const void* kernel)
    {
        static std::array<std::recursive_mutex, 1021> mutexes;
        return mutexes[reinterpret_cast<std::uintptr_t>(kernel) % mutexes.size()];
    }

    py::gil_scoped_release d_release;
    std::lock_guard<std::recursive_mutex> d_turn;
};

void bind_mapping(py::module_& module);
void bind_fec(py::module_& module);
void bind_shaping(py::module_& module);
void bind_ofdm(py::module_& module);
void bind_link(py::module_& module);
void bind_radar(py::module_& module);
void bind_channel(py::module_& module);
void bind_radio(py::module_& module);
void bind_shaping_code(py::module_& module);
void bind_apfbm(py::module_& module);
void bind_trellis(py::module_& module);

} // namespace gr::isac
