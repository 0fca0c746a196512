// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <sstream>
#include <stdexcept>

namespace gr::isac
{

/// Throws std::invalid_argument (ValueError in Python) with the parts joined as its message.
template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    message.precision(10);
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

/// Returns `value` if low <= value <= high, and refuses anything else, NaN included.
template <typename T, typename Low, typename High>
T check_range(const char* name, T value, Low low, High high)
{
    const auto number = static_cast<double>(value);
    if (!(number >= static_cast<double>(low) && number <= static_cast<double>(high)))
        refuse(name, " is ", value, "; it must be from ", low, " to ", high);
    return value;
}

inline void check_size(const char* name, std::size_t size, std::size_t expected)
{
    if (size != expected)
        refuse(name, " has ", size, " elements; it must have ", expected);
}

} // namespace gr::isac
