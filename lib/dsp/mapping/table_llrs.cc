// SPDX-License-Identifier: GPL-3.0-or-later
// Reading the tables that tables.h and quadrant.h describe.
#include "dsp/mapping/quadrant.h"

#include <algorithm>
#include <cmath>
#include <cstring>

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

/// Finds the level of a noise variance, and 1 / reach there.
HWY_INLINE void find_level(Vector noise_var, float largest, hn::Vec<Ints>& level, Vector& per_reach)
{
    const Ints di;
    const Vector least_noise = all(std::ldexp(1.F, lowest_level_exponent));
    const Vector most_noise = all(std::ldexp(0.99F, lowest_level_exponent + noise_levels / 2));
    noise_var = hn::Min(hn::Max(noise_var, least_noise), most_noise);
    const auto code = hn::ShiftRight<level_shift>(hn::BitCast(di, noise_var));
    level = hn::Sub(code, hn::ShiftRight<level_shift>(hn::BitCast(di, least_noise)));
    const Vector level_noise = hn::BitCast(
        Floats(), hn::Or(hn::ShiftLeft<level_shift>(code), hn::Set(di, 1 << (level_shift - 1))));
    per_reach =
        hn::Div(all(1), hn::MulAdd(level_noise, all(margin_per_noise), all(largest + margin)));
}

template <bool polar>
HWY_INLINE void locate(const Tables& tables, const Batch& batch, std::size_t start,
                       std::size_t count, Places& places)
{
    const Floats d;
    const Vector cosine = all(tables.turn.real()), sine = all(tables.turn.imag());
    const float first_cells = tables.first_cells, second_cells = tables.second_cells;
    const float largest = tables.largest;

    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        Vector real, imag, noise_var, precision, per_reach;
        load_received(batch, start + i, real, imag, noise_var, precision);
        hn::Store(precision, d, places.precision + i);
        hn::Vec<Ints> whole_level;
        find_level(noise_var, largest, whole_level, per_reach);
        const Vector level = hn::ConvertTo(d, whole_level);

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

/// Where up to four bits' LLRs go, and what makes them of the entries.
struct Outputs {
    void add(const float* scale, float prior, float* plane)
    {
        scales[bits] = scale;
        priors[bits] = prior;
        planes[bits++] = plane;
    }

    int bits = 0;
    std::array<const float*, 4> scales{};
    std::array<float, 4> priors{};
    std::array<float*, 4> planes{};
};

template <int bits>
HWY_INLINE void store_planes(const float* rows, std::size_t count, Outputs out)
{
    const Floats d;
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        const auto store = [&](int k, Vector entry) HWY_ATTR {
            if (k >= bits)
                return;
            const Vector llr =
                hn::MulAdd(entry, hn::Load(d, out.scales[k] + i), all(out.priors[k]));
            hn::StoreU(within(llr, Demapper::max_llr), d, out.planes[k] + i);
        };
        Vector entry_0, entry_1, entry_2, entry_3;
        hn::LoadInterleaved4(d, rows + 4 * i, entry_0, entry_1, entry_2, entry_3);
        store(0, entry_0);
        store(1, entry_1);
        store(2, entry_2);
        store(3, entry_3);
    }
}

HWY_INLINE void store_planes(const float* rows, std::size_t count, const Outputs& out)
{
    if (out.bits == 1)
        store_planes<1>(rows, count, out);
    else if (out.bits == 2)
        store_planes<2>(rows, count, out);
    else if (out.bits == 3)
        store_planes<3>(rows, count, out);
    else if (out.bits == 4)
        store_planes<4>(rows, count, out);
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
            Outputs out;
            for (const int bit : group.bits)
                out.add(places.precision, tables.priors[bit],
                        batch.llr + bit * batch.stride + start);
            collect(group, places, count, rows);
            store_planes(rows, count, out);
        }
    }
}

/// Where a chunk of symbols lies in a quadrant's meshes.
struct Cells {
    /// The left nodes of each cell, as offsets in floats.
    HWY_ALIGN std::int32_t lower[chunk];
    HWY_ALIGN std::int32_t upper[chunk];
    /// From 0 to 1 within the cell.
    HWY_ALIGN float right[chunk];
    HWY_ALIGN float up[chunk];
    /// 1 / noise_var, with the sign for each oddness.
    HWY_ALIGN float scales[4][chunk];
};

HWY_INLINE void locate(const QuadrantTables& tables, const Batch& batch, std::size_t start,
                       std::size_t count, Cells& cells)
{
    const Floats d;
    const Ints di;
    constexpr int side_bits = QuadrantTables::side_bits;
    static_assert(QuadrantTables::max_bits == 1 << 3);
    const float largest = tables.largest;
    // Two short loops overlap better than one long chain of dependent instructions.
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        Vector real, imag, noise_var, precision, per_reach;
        load_received(batch, start + i, real, imag, noise_var, precision);
        const Vector odd_in_real = hn::CopySignToAbs(precision, real);
        const Vector imag_sign = hn::And(imag, hn::SignBit(d));
        hn::Store(precision, d, cells.scales[0] + i);
        hn::Store(odd_in_real, d, cells.scales[1] + i);
        hn::Store(hn::Xor(precision, imag_sign), d, cells.scales[2] + i);
        hn::Store(hn::Xor(odd_in_real, imag_sign), d, cells.scales[3] + i);

        hn::Vec<Ints> level;
        find_level(noise_var, largest, level, per_reach);
        hn::Store(hn::GatherIndex(di, tables.meshes.data(), level), di, cells.lower + i);
        hn::Store(hn::Min(hn::Mul(hn::Abs(real), per_reach), all(0.9999F)), d, cells.right + i);
        hn::Store(hn::Min(hn::Mul(hn::Abs(imag), per_reach), all(0.9999F)), d, cells.up + i);
    }
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        const auto mesh = hn::Load(di, cells.lower + i);
        const auto side = hn::And(mesh, hn::Set(di, (1 << side_bits) - 1));
        const Vector nodes = hn::ConvertTo(d, side), steps = hn::Sub(nodes, all(1));
        const Vector x = hn::Mul(hn::Load(d, cells.right + i), steps), column = hn::Floor(x);
        const Vector y = hn::Mul(hn::Load(d, cells.up + i), steps), row = hn::Floor(y);
        const auto node = hn::Add(hn::ShiftRight<side_bits>(mesh),
                                  hn::NearestInt(hn::MulAdd(row, nodes, column)));
        hn::Store(hn::ShiftLeft<3>(node), di, cells.lower + i);
        hn::Store(hn::ShiftLeft<3>(hn::Add(node, side)), di, cells.upper + i);
        hn::Store(hn::Sub(x, column), d, cells.right + i);
        hn::Store(hn::Sub(y, row), d, cells.up + i);
    }
}

/// Gives each symbol a row of its first four entries, and one of the others.
HWY_INLINE void interpolate(const float* nodes, const Cells& cells, std::size_t count,
                            float* HWY_RESTRICT first_rows, float* HWY_RESTRICT last_rows)
{
    constexpr int width = QuadrantTables::max_bits;
    const hn::CappedTag<float, width> d;
    const auto between = [](auto from, auto to, auto share)
                             HWY_ATTR { return hn::MulAdd(hn::Sub(to, from), share, from); };
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
        const auto right = hn::Set(d, cells.right[i]), up = hn::Set(d, cells.up[i]);
        const auto along = [&](const float* left) HWY_ATTR {
            return between(hn::Load(d, left), hn::Load(d, left + width), right);
        };
        HWY_ALIGN float entries[width];
        for (std::size_t bit = 0; bit < width; bit += hn::Lanes(d))
            hn::Store(between(along(nodes + cells.lower[i] + bit),
                              along(nodes + cells.upper[i] + bit), up),
                      d, entries + bit);
        std::memcpy(first_rows + 4 * i, entries, sizeof(Row));
        std::memcpy(last_rows + 4 * i, entries + 4, sizeof(Row));
    }
}

void read_quadrant(const QuadrantTables& tables, const Batch& given)
{
    const Batch batch = given; // which no store can alias
    Cells cells;
    HWY_ALIGN float rows[2][4 * chunk];
    for (std::size_t start = 0; start < batch.count; start += chunk) {
        const std::size_t count = std::min(chunk, batch.count - start);
        locate(tables, batch, start, count, cells);
        interpolate(tables.nodes.front().entries.data(), cells, count, rows[0], rows[1]);
        Outputs out[2];
        for (std::size_t bit = 0; bit < tables.priors.size(); ++bit)
            out[bit / 4].add(cells.scales[tables.oddness[bit]], tables.priors[bit],
                             batch.llr + bit * batch.stride + start);
        for (int half = 0; half < 2; ++half)
            store_planes(rows[half], count, out[half]);
    }
}

} // namespace HWY_NAMESPACE
} // namespace gr::isac::mapping
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::mapping
{

HWY_EXPORT(read_tables);
HWY_EXPORT(read_quadrant);

void table_llrs(const QuadrantTables& tables, const Batch& batch)
{
    HWY_DYNAMIC_DISPATCH(read_quadrant)(tables, batch);
}

void table_llrs(const Tables& tables, const Batch& batch)
{
    HWY_DYNAMIC_DISPATCH(read_tables)(tables, batch);
}

} // namespace gr::isac::mapping
#endif
