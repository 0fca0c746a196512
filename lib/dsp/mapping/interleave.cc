// SPDX-License-Identifier: GPL-3.0-or-later
// Planes of LLRs to each symbol's LLRs in turn.
#include "dsp/mapping/llr_kernels.h"

#include <atomic>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/mapping/interleave.cc"
#include <hwy/foreach_target.h>

#include "dsp/mapping/received-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::mapping
{
namespace HWY_NAMESPACE
{

/// Takes a multiple of lane_group items from each of up to four planes.
template <typename Item>
HWY_INLINE void weave(const Item* planes, int width, std::size_t count, Item* out)
{
    const hn::CappedTag<Item, lane_group> d;
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        const auto plane = [&](int k)
                               HWY_ATTR { return hn::LoadU(d, planes + k * plane_size + i); };
        if (width == 1)
            hn::StoreU(plane(0), d, out + i);
        else if (width == 2)
            hn::StoreInterleaved2(plane(0), plane(1), d, out + 2 * i);
        else if (width == 3)
            hn::StoreInterleaved3(plane(0), plane(1), plane(2), d, out + 3 * i);
        else
            hn::StoreInterleaved4(plane(0), plane(1), plane(2), plane(3), d, out + 4 * i);
    }
}

void interleave_planes(const float* planes, int width, std::size_t count, float* out)
{
    std::size_t done = count - count % lane_group;
    if (width <= 4) {
        weave(planes, width, done, out);
    } else if ((width == 6 || width == 8) && reinterpret_cast<std::uintptr_t>(out) % 8 == 0) {
        // Two LLRs side by side move as one item.
        HWY_ALIGN std::uint64_t pairs[4 * plane_size];
        for (int k = 0; k < width / 2; ++k)
            weave(planes + 2 * k * plane_size, 2, done,
                  reinterpret_cast<float*>(pairs + k * plane_size));
        // This keeps the compiler from moving loads of one type before stores of the other.
        std::atomic_signal_fence(std::memory_order_seq_cst);
        weave(pairs, width / 2, done, reinterpret_cast<std::uint64_t*>(out));
    } else {
        done = 0;
    }
    for (int bit = 0; bit < width; ++bit)
        for (std::size_t i = done; i < count; ++i)
            out[i * width + bit] = planes[bit * plane_size + i];
}

} // namespace HWY_NAMESPACE
} // namespace gr::isac::mapping
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::mapping
{

HWY_EXPORT(interleave_planes);

void interleave(const float* planes, int width, std::size_t count, float* out)
{
    HWY_DYNAMIC_DISPATCH(interleave_planes)(planes, width, count, out);
}

} // namespace gr::isac::mapping
#endif
