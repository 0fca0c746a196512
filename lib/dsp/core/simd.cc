// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/core/simd.h>

#include <hwy/targets.h>

#include <cstdint>

namespace gr::isac
{
namespace
{

/// Read once, because Highway reports a forced target as the only one.
const std::vector<std::int64_t>& available()
{
    static const auto targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const auto target : available())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

void force_simd_target(const std::string& name)
{
    std::int64_t mask = 0;
    for (const auto target : available())
        if (name == hwy::TargetName(target))
            mask = target;
    if (mask == 0 && !name.empty())
        refuse("SIMD target is '", name, "'; it must be one of simd_targets()");
    hwy::SetSupportedTargetsForTest(mask);
}

} // namespace gr::isac
