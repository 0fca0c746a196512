// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/checks.h>

#include <initializer_list>
#include <string>

namespace gr::isac::radar
{

/// The place of a setting's value among its allowed `names`.
inline int choose(const char* setting, const std::string& name,
                  std::initializer_list<const char*> names)
{
    std::string known;
    int index = 0;
    for (const char* candidate : names) {
        if (name == candidate)
            return index;
        known += (index++ ? ", " : "") + std::string(candidate);
    }
    refuse(setting, " is '", name, "'; use one of: ", known);
}

} // namespace gr::isac::radar
