// SPDX-License-Identifier: GPL-3.0-or-later
// Loading received symbols so that no value can make an LLR infinite or NaN.
#if defined(ISAC_MAPPING_RECEIVED_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ISAC_MAPPING_RECEIVED_INL_H
#undef ISAC_MAPPING_RECEIVED_INL_H
#else
#define ISAC_MAPPING_RECEIVED_INL_H
#endif

#include "dsp/mapping/llr_kernels.h"

#include <hwy/highway.h>

#include <limits>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::mapping
{
namespace HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, lane_group>;
using Ints = hn::RebindToSigned<Floats>;
using Vector = hn::Vec<Floats>;
constexpr std::size_t max_lanes = hn::MaxLanes(Floats());

HWY_INLINE Vector all(float value)
{
    return hn::Set(Floats(), value);
}

HWY_INLINE Vector within(Vector value, float limit)
{
    return hn::Min(hn::Max(value, all(-limit)), all(limit));
}

/// Loads the symbols from `i` on, and `precision` = 1 / noise_var. All are 0 for an unusable one.
HWY_INLINE void load_received(const Batch& batch, std::size_t i, Vector& real, Vector& imag,
                              Vector& noise_var, Vector& precision)
{
    const Floats d;
    hn::LoadInterleaved2(d, reinterpret_cast<const float*>(batch.y + i), real, imag);
    noise_var = batch.noise_per_symbol ? hn::LoadU(d, batch.noise_var + i) : all(*batch.noise_var);
    const Vector size = hn::Add(hn::Abs(real), hn::Abs(imag));
    const auto usable = hn::And(hn::Lt(size, all(std::numeric_limits<float>::infinity())),
                                hn::Ge(noise_var, all(0)));
    real = hn::IfThenElseZero(usable, within(real, 1e9F));
    imag = hn::IfThenElseZero(usable, within(imag, 1e9F));
    noise_var = hn::IfThenElseZero(usable, noise_var);
    precision = hn::IfThenElseZero(usable, hn::Div(all(1), hn::Max(noise_var, all(1e-12F))));
}

} // namespace HWY_NAMESPACE
} // namespace gr::isac::mapping
HWY_AFTER_NAMESPACE();

#endif
