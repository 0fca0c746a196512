// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

void gr::isac::bind_shaping_code(py::module_&) {}
