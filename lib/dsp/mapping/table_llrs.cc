// SPDX-License-Identifier: GPL-3.0-or-later
// Reading the tables that tables.h describes.
#include "dsp/mapping/tables.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/mapping/table_llrs.cc"
#include <hwy/foreach_target.h>

#include "dsp/mapping/received-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::mapping
{
namespace HWY_NAMESPACE
{

constexpr std::size_t chunk = 128;

/// Where a chunk of symbols lies in the tables.
struct Places {
    HWY_ALIGN std::int32_t first[chunk];
    HWY_ALIGN std::int32_t second[chunk];
    HWY_ALIGN float precision[chunk];
};

HWY_INLINE void store_row_index(Vector level, Vector share, float cells, std::int32_t* index)
{
    const Ints di;
    const Vector cell =
        hn::Min(hn::Max(hn::MulSub(share, all(cells), all(0.5F)), all(0)), all(cells - 1));
    // Adding 2^23 rounds to a whole number in the low bits, faster than a conversion does.
    const Vector row = hn::Add(hn::MulAdd(level, all(cells), all(0x1p23F)), cell);
    hn::Store(hn::And(hn::BitCast(di, row), hn::Set(di, (1 << 23) - 1)), di, index);
}

template <bool polar>
HWY_INLINE void locate(const Tables& tables, const Batch& batch, std::size_t start,
                       std::size_t count, Places& places)
{
    const Floats d;
    const Ints di;
    const Vector least_noise = all(std::ldexp(1.F, lowest_level_exponent));
    const Vector most_noise = all(std::ldexp(0.99F, lowest_level_exponent + noise_levels / 2));
    const auto first_level = hn::ShiftRight<level_shift>(hn::BitCast(di, least_noise));
    const Vector least_reach = all(tables.largest + margin);
    const Vector cosine = all(tables.turn.real()), sine = all(tables.turn.imag());
    const float first_cells = tables.first_cells, second_cells = tables.second_cells;

    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        Vector real, imag, noise_var, precision;
        load_received(batch, start + i, real, imag, noise_var, precision);
        hn::Store(precision, d, places.precision + i);

        noise_var = hn::Min(hn::Max(noise_var, least_noise), most_noise);
        const auto code = hn::ShiftRight<level_shift>(hn::BitCast(di, noise_var));
        const Vector level = hn::ConvertTo(d, hn::Sub(code, first_level));
        const Vector level_noise = hn::BitCast(
            d, hn::Or(hn::ShiftLeft<level_shift>(code), hn::Set(di, 1 << (level_shift - 1))));
        const Vector per_reach =
            hn::Div(all(1), hn::MulAdd(level_noise, all(margin_per_noise), least_reach));

        Vector first, second; // as shares of their tables
        if constexpr (polar) {
            first = hn::Mul(hn::Sqrt(hn::MulAdd(real, real, hn::Mul(imag, imag))), per_reach);
            const Vector size = hn::Max(hn::Add(hn::Abs(real), hn::Abs(imag)), all(1e-20F));
            const Vector right = hn::MulAdd(hn::Div(imag, size), all(0.25F), all(0.25F));
            second = hn::IfThenElse(hn::Lt(real, all(0)), hn::Sub(all(1), right), right);
        } else {
            const Vector scale = hn::Mul(per_reach, all(0.5F));
            first = hn::MulAdd(hn::MulSub(real, cosine, hn::Mul(imag, sine)), scale, all(0.5F));
            second = hn::MulAdd(hn::MulAdd(real, sine, hn::Mul(imag, cosine)), scale, all(0.5F));
        }
        store_row_index(level, first, first_cells, places.first + i);
        store_row_index(level, second, second_cells, places.second + i);
    }
}

/// Collects each symbol's row, or the product of its two.
HWY_INLINE void collect(const BitGroup& group, const Places& places, std::size_t count,
                        float* HWY_RESTRICT rows)
{
    const hn::CappedTag<float, 4> d;
    const Row *first = group.first.data(), *second = group.second.data();
    const auto for_each = [&](auto entries) HWY_ATTR {
        for (std::size_t i = 0; i < count; i += 8)
#pragma GCC unroll 8
            for (std::size_t k = 0; k < 8; ++k)
                for (std::size_t bit = 0; bit < 4; bit += hn::Lanes(d))
                    hn::Store(entries(i + k, bit), d, rows + 4 * (i + k) + bit);
    };
    const auto by_first = [&](std::size_t i, std::size_t bit) HWY_ATTR {
        return hn::Load(d, &first[places.first[i]].entries[bit]);
    };
    const auto by_second = [&](std::size_t i, std::size_t bit) HWY_ATTR {
        return hn::Load(d, &second[places.second[i]].entries[bit]);
    };
    if (group.second.empty())
        for_each(by_first);
    else if (group.first.empty())
        for_each(by_second);
    else
        for_each([&](std::size_t i, std::size_t bit)
                     HWY_ATTR { return hn::Mul(by_first(i, bit), by_second(i, bit)); });
}

template <int bits>
HWY_INLINE void store_planes(const float* rows, const float* precision, std::size_t count,
                             std::array<float, 4> priors, std::array<float*, 4> planes)
{
    const Floats d;
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        const Vector scale = hn::Load(d, precision + i);
        const auto store = [&](int k, Vector entry) HWY_ATTR {
            if (k < bits)
                hn::StoreU(within(hn::MulAdd(entry, scale, all(priors[k])), Demapper::max_llr), d,
                           planes[k] + i);
        };
        Vector entry_0, entry_1, entry_2, entry_3;
        hn::LoadInterleaved4(d, rows + 4 * i, entry_0, entry_1, entry_2, entry_3);
        store(0, entry_0);
        store(1, entry_1);
        store(2, entry_2);
        store(3, entry_3);
    }
}

void read_tables(const Tables& tables, const Batch& given)
{
    const Batch batch = given; // which no store can alias
    Places places;
    HWY_ALIGN float rows[4 * chunk];
    for (std::size_t start = 0; start < batch.count; start += chunk) {
        const std::size_t count = std::min(chunk, batch.count - start);
        if (tables.polar)
            locate<true>(tables, batch, start, count, places);
        else
            locate<false>(tables, batch, start, count, places);
        for (const BitGroup& group : tables.groups) {
            std::array<float, 4> priors{};
            std::array<float*, 4> planes{};
            for (std::size_t k = 0; k < group.bits.size(); ++k) {
                priors[k] = tables.priors[group.bits[k]];
                planes[k] = batch.llr + group.bits[k] * batch.stride + start;
            }
            collect(group, places, count, rows);
            if (group.bits.size() == 1)
                store_planes<1>(rows, places.precision, count, priors, planes);
            else if (group.bits.size() == 2)
                store_planes<2>(rows, places.precision, count, priors, planes);
            else if (group.bits.size() == 3)
                store_planes<3>(rows, places.precision, count, priors, planes);
            else
                store_planes<4>(rows, places.precision, count, priors, planes);
        }
    }
}

} // namespace HWY_NAMESPACE
} // namespace gr::isac::mapping
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::mapping
{

HWY_EXPORT(read_tables);

void table_llrs(const Tables& tables, const Batch& batch)
{
    HWY_DYNAMIC_DISPATCH(read_tables)(tables, batch);
}

} // namespace gr::isac::mapping
#endif
