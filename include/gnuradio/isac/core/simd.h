// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::isac
{

/// The instruction sets that are both compiled in and offered by this CPU, best first.
std::vector<std::string> simd_targets();

/// Makes every kernel use one of simd_targets(), or the best again for "". This is for tests and
/// benchmarks: call it while no kernel runs, and construct kernels afterwards.
void force_simd_target(const std::string& name);

} // namespace gr::isac
