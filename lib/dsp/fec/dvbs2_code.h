// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "quasi_cyclic.h"

#include <string>

namespace gr::isac::fec
{

/// The DVB-S2 code of 64800 bits at a rate such as "2/3".
QuasiCyclicCode dvbs2_code(const std::string& rate);

} // namespace gr::isac::fec
