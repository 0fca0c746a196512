// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace gr::isac
{

using Complex = std::complex<float>;

inline constexpr double pi = 3.14159265358979323846;
inline constexpr double speed_of_light_mps = 299792458.0;

/// A view of contiguous elements: the part of C++20's std::span that the kernels need.
template <typename T>
class Span
{
public:
    Span() = default;
    Span(T* data, std::size_t size) : d_data(data), d_size(size) {}
    template <typename Container, typename = std::enable_if_t<std::is_convertible_v<
                                      decltype(std::declval<Container&>().data()), T*>>>
    // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): it copies a Span correctly too
    Span(Container&& container) : d_data(container.data()), d_size(container.size())
    {
    }

    T* data() const { return d_data; }
    std::size_t size() const { return d_size; }
    bool empty() const { return d_size == 0; }
    T* begin() const { return d_data; }
    T* end() const { return d_data + d_size; }
    T& operator[](std::size_t index) const { return d_data[index]; }
    Span subspan(std::size_t offset, std::size_t count) const { return {d_data + offset, count}; }
    Span subspan(std::size_t offset) const { return {d_data + offset, d_size - offset}; }

private:
    T* d_data = nullptr;
    std::size_t d_size = 0;
};

} // namespace gr::isac
