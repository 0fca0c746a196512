// SPDX-License-Identifier: GPL-3.0-or-later
// Exact and max-log LLRs, one symbol in each lane.
//
// Labels form a matrix: the last three bits (or one, of fewer) give the column, the others the row.
// Summing each row and each column takes two additions per point, and every bit's two sums follow
// from those few. A sum is held as mantissa · 2^exponent, with the exponent of its largest term, so
// nothing underflows at any SNR and yet each point costs one exponential. Up to 20 dB, nearly all
// symbols need no exponents, and take a shorter way.
#include "dsp/mapping/llr_kernels.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/mapping/exact_llrs.cc"
#include <hwy/foreach_target.h>

#include "dsp/mapping/received-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::isac::mapping
{
namespace HWY_NAMESPACE
{

constexpr float ln_2 = 0.69314718F;
/// Sums start from this and not from 0. Beyond 2^23 an exponent has no exact offset, and its term
/// may come out as 0; the difference of the exponents then makes the LLR by itself.
constexpr float negligible = 0x1p-60F;
constexpr int max_side = 1 << (Constellation::max_bits - 3);
/// Larger a-priori LLRs say nothing more, and would cost the extrinsic ones their precision.
constexpr float max_apriori = 200;

/// An array of vectors, which the scalable instruction sets do not allow as such.
template <int count>
struct Vectors {
    HWY_INLINE Vector operator[](int i) const { return hn::Load(Floats(), lanes + i * max_lanes); }
    HWY_INLINE void set(int i, Vector value) { hn::Store(value, Floats(), lanes + i * max_lanes); }

    HWY_ALIGN float lanes[count * max_lanes];
};

using Terms = Vectors<1 << Constellation::max_bits>;

/// The sums along the rows, or along the columns.
struct Side {
    int first_bit;
    int bits;
    Vectors<max_side> apriori;
    Vectors<max_side> exponent;
    Vectors<max_side> mantissa;
};

/// 2^x for |x| <= 1/2, to a relative error of 3e-6.
HWY_INLINE Vector exp2_fraction(Vector x)
{
    Vector sum = hn::MulAdd(x, all(9.570102e-3F), all(5.591786e-2F));
    sum = hn::MulAdd(x, sum, all(0.24024745F));
    sum = hn::MulAdd(x, sum, all(0.69312181F));
    return hn::MulAdd(x, sum, all(0.99999926F));
}

/// What power_of_two() needs to know of `top`. Adding 2^23 to a small whole number leaves that
/// number in the low bits of the float, and 127 is the bias of an exponent.
HWY_INLINE Vector offset_of(Vector top)
{
    return hn::Sub(all(0x1p23F + 127), top);
}

/// 2^(exponent - top), given the sum of a whole exponent and the offset of top.
HWY_INLINE Vector power_of_two(Vector biased)
{
    return hn::BitCast(Floats(), hn::ShiftLeft<23>(hn::BitCast(Ints(), biased)));
}

/// 2^(exponent - top) for whole numbers, or `negligible` if that is more.
HWY_INLINE Vector exp2_below(Vector exponent, Vector offset)
{
    return power_of_two(hn::Max(hn::Add(exponent, offset), all(0x1p23F + 127 - 60)));
}

/// `real` and `imag` are those of y / noise_var.
HWY_INLINE Vector term_of(const Metrics::Point& x, Vector real, Vector imag, Vector precision)
{
    const Vector own = hn::NegMulAdd(precision, all(x.power), all(x.log_probability));
    return hn::MulAdd(real, all(x.real), hn::MulAdd(imag, all(x.imag), own));
}

HWY_INLINE Vector load_apriori(const Batch& batch, int plane, std::size_t i)
{
    const Vector llr = hn::LoadU(Floats(), batch.apriori + plane * batch.stride + i);
    return hn::IfThenElseZero(hn::Eq(llr, llr), within(llr, max_apriori));
}

/// log2 of the factor by which the a-priori LLRs change the probability of each row or column.
HWY_INLINE void weigh(const Metrics& metrics, const Batch& batch, std::size_t i, Side& side)
{
    side.apriori.set(0, all(0));
    for (int known = 0; known < side.bits; ++known) {
        const int bit = side.first_bit + side.bits - 1 - known;
        const float prior = std::clamp(metrics.priors[bit], -max_apriori, max_apriori);
        const Vector change = hn::Mul(
            hn::Sub(load_apriori(batch, metrics.planes[bit], i), all(prior)), all(1 / ln_2));
        for (int k = 0; k < 1 << known; ++k)
            side.apriori.set(k + (1 << known), hn::Add(side.apriori[k], change));
    }
}

/// Adds up those of `count` rows or columns whose index has `value` in the bit `mask`.
template <bool exact>
HWY_INLINE void sum_where(const Side& side, int count, int mask, int value, Vector& exponent,
                          Vector& mantissa)
{
    const int terms = mask == 0 ? count : count / 2;
    const auto index = [=](int k) { return k + (k & -mask) + value; };
    exponent = side.exponent[value];
    for (int k = 1; k < terms; ++k)
        exponent = hn::Max(exponent, side.exponent[index(k)]);
    mantissa = all(negligible);
    if constexpr (exact) {
        const Vector offset = offset_of(exponent);
        for (int k = 0; k < terms; ++k)
            mantissa = hn::MulAdd(side.mantissa[index(k)],
                                  exp2_below(side.exponent[index(k)], offset), mantissa);
    }
}

/// ln(a / b) for positive a and b, to 1e-6.
HWY_INLINE Vector log_ratio(Vector a, Vector b)
{
    // a / b = 2^n · m with m near 1, and ln m = 2 artanh((m - 1) / (m + 1)).
    const Ints di;
    const auto gap = hn::Sub(hn::BitCast(di, a), hn::BitCast(di, b));
    const auto n = hn::ShiftRight<23>(hn::Add(gap, hn::Set(di, 1 << 22)));
    b = hn::BitCast(Floats(), hn::Add(hn::BitCast(di, b), hn::ShiftLeft<23>(n)));
    const Vector z = hn::Div(hn::Sub(a, b), hn::Add(a, b)), square = hn::Mul(z, z);
    Vector series = hn::MulAdd(square, all(2.F / 7), all(2.F / 5));
    series = hn::MulAdd(square, hn::MulAdd(square, series, all(2.F / 3)), all(2));
    return hn::MulAdd(z, series, hn::Mul(hn::ConvertTo(Floats(), n), all(ln_2)));
}

/// `bits` repeats side.bits, so that a constant can unroll the loops.
template <bool exact>
HWY_INLINE void store_llrs(const Metrics& metrics, const Side& side, int bits, const Batch& batch,
                           std::size_t i)
{
    for (int k = 0; k < bits; ++k) {
        const int plane = metrics.planes[side.first_bit + k], mask = 1 << (bits - 1 - k);
        Vector exponent_0, mantissa_0, exponent_1, mantissa_1;
        sum_where<exact>(side, 1 << bits, mask, 0, exponent_0, mantissa_0);
        sum_where<exact>(side, 1 << bits, mask, mask, exponent_1, mantissa_1);
        Vector llr = hn::Mul(hn::Sub(exponent_1, exponent_0), all(ln_2));
        if constexpr (exact)
            llr = hn::Add(llr, log_ratio(mantissa_1, mantissa_0));
        if (batch.apriori)
            llr = hn::Sub(llr, load_apriori(batch, plane, i));
        hn::StoreU(within(llr, Demapper::max_llr), Floats(), batch.llr + plane * batch.stride + i);
    }
}

/// Fills `terms`, and gives each row and column its largest one as exponent.
template <int width, bool has_apriori>
HWY_INLINE void find_terms(const Metrics& metrics, const Batch& batch, std::size_t i, Side& rows,
                           Side& columns, Terms& terms)
{
    Vector real, imag, noise_var, precision;
    load_received(batch, i, real, imag, noise_var, precision);
    real = hn::Mul(real, precision);
    imag = hn::Mul(imag, precision);
    if constexpr (has_apriori) {
        weigh(metrics, batch, i, rows);
        weigh(metrics, batch, i, columns);
    }

    const Vector lowest = all(std::numeric_limits<float>::lowest());
    const Metrics::Point* points = metrics.points.data();
    for (int column = 0; column < width; ++column)
        columns.exponent.set(column, lowest);
    for (int row = 0, height = 1 << rows.bits; row < height; ++row) {
        Vector top = lowest;
#pragma GCC unroll 8
        for (int column = 0; column < width; ++column) {
            Vector term = term_of(points[row * width + column], real, imag, precision);
            if constexpr (has_apriori)
                term = hn::Add(term, hn::Add(rows.apriori[row], columns.apriori[column]));
            terms.set(row * width + column, term);
            top = hn::Max(top, term);
            columns.exponent.set(column, hn::Max(columns.exponent[column], term));
        }
        rows.exponent.set(row, top);
    }
}

/// Rounds the exponents and finds the mantissas. Each step has its own short loop, since the
/// processor cannot overlap many copies of one long chain of dependent instructions.
template <int width>
HWY_INLINE void add_terms(Side& rows, Side& columns, Terms& terms, Terms& mantissas)
{
    const int height = 1 << rows.bits;
    for (int k = 0; k < height * width; ++k) {
        const Vector exponent = hn::Round(terms[k]);
        mantissas.set(k, exp2_fraction(hn::Sub(terms[k], exponent)));
        terms.set(k, exponent);
    }
    Vectors<width> offsets;
    for (int column = 0; column < width; ++column) {
        columns.exponent.set(column, hn::Round(columns.exponent[column]));
        offsets.set(column, offset_of(columns.exponent[column]));
        columns.mantissa.set(column, all(negligible));
    }
    for (int row = 0; row < height; ++row) {
        rows.exponent.set(row, hn::Round(rows.exponent[row]));
        const Vector offset = offset_of(rows.exponent[row]);
        Vector sum = all(negligible);
#pragma GCC unroll 8
        for (int column = 0; column < width; ++column) {
            const Vector exponent = terms[row * width + column];
            const Vector mantissa = mantissas[row * width + column];
            sum = hn::MulAdd(mantissa, exp2_below(exponent, offset), sum);
            columns.mantissa.set(column, hn::MulAdd(mantissa, exp2_below(exponent, offsets[column]),
                                                    columns.mantissa[column]));
        }
        rows.mantissa.set(row, sum);
    }
}

/// The same for a single row, such as an axis of 64-QAM, where each column is one term.
template <int width>
HWY_INLINE void split_terms(Side& columns)
{
#pragma GCC unroll 8
    for (int column = 0; column < width; ++column) {
        const Vector term = columns.exponent[column], exponent = hn::Round(term);
        columns.mantissa.set(column, exp2_fraction(hn::Sub(term, exponent)));
        columns.exponent.set(column, exponent);
    }
}

/// One scale serves all of a symbol's sums, if they lie between these powers of two. Terms are
/// raised to 2^least_term, and together they must stay negligible in the least sum.
constexpr float top_sum = 120, least_term = -125, negligible_sum = 0x1p-125F, least_sum = 0x1p-95F;
/// Beyond this precision, which is 20 dB, one scale would fail too often to be worth a try.
constexpr float most_plain_precision = 100;

/// Writes the LLRs of a side whose mantissas are whole sums, and returns the least sum of a bit.
HWY_INLINE Vector compare_sums(const Side& side, int bits, Vectors<Constellation::max_bits>& llrs)
{
    Vector least = all(std::numeric_limits<float>::max());
#pragma GCC unroll 3
    for (int k = 0; k < bits; ++k) {
        const int mask = 1 << (bits - 1 - k);
        Vector zeros = side.mantissa[0], ones = side.mantissa[mask];
#pragma GCC unroll 3
        for (int term = 1; term < 1 << (bits - 1); ++term) {
            zeros = hn::Add(zeros, side.mantissa[term + (term & -mask)]);
            ones = hn::Add(ones, side.mantissa[term + (term & -mask) + mask]);
        }
        least = hn::Min(least, hn::Min(zeros, ones));
        llrs.set(side.first_bit + k, log_ratio(ones, zeros));
    }
    return least;
}

/// Exact LLRs in one pass, with plain floats as sums. Returns the lanes in which they are right.
template <int column_bits>
HWY_INLINE hn::Mask<Floats> llrs_on_one_scale(const Metrics& metrics, const Batch& batch,
                                              std::size_t i, Side& rows, Side& columns,
                                              Vectors<Constellation::max_bits>& llrs)
{
    constexpr int width = 1 << column_bits;
    Vector real, imag, noise_var, precision;
    load_received(batch, i, real, imag, noise_var, precision);
    // No sum exceeds 2^bound, which it would reach if all points lay at y.
    const Vector power = hn::MulAdd(real, real, hn::Mul(imag, imag));
    const Vector bound = hn::Round(hn::Mul(hn::Mul(power, precision), all(1 / ln_2)));
    const auto worth_trying =
        hn::And(hn::Le(precision, all(most_plain_precision)), hn::Lt(bound, all(0x1p20F)));
    if (hn::AllFalse(Floats(), worth_trying))
        return worth_trying;

    real = hn::Mul(real, precision);
    imag = hn::Mul(imag, precision);
    const Vector offset = offset_of(hn::Sub(bound, all(top_sum)));
    const Vector least = hn::Add(bound, all(least_term - top_sum));
    for (int column = 0; column < width; ++column)
        columns.mantissa.set(column, all(negligible_sum));
    const Metrics::Point* x = metrics.points.data();
    for (int row = 0, height = 1 << rows.bits; row < height; ++row) {
        Vector sum = all(negligible_sum);
#pragma GCC unroll 8
        for (int column = 0; column < width; ++column, ++x) {
            const Vector term = hn::Max(term_of(*x, real, imag, precision), least);
            const Vector biased = hn::Add(term, offset);
            const Vector mantissa = exp2_fraction(hn::Sub(term, hn::Sub(biased, offset)));
            const Vector scale = power_of_two(biased);
            sum = hn::MulAdd(mantissa, scale, sum);
            columns.mantissa.set(column, hn::MulAdd(mantissa, scale, columns.mantissa[column]));
        }
        rows.mantissa.set(row, sum);
    }
    const Vector smallest =
        hn::Min(compare_sums(columns, column_bits, llrs),
                rows.bits == 3 ? compare_sums(rows, 3, llrs) : compare_sums(rows, rows.bits, llrs));
    return hn::And(worth_trying, hn::Gt(smallest, all(least_sum)));
}

template <int column_bits, bool exact>
HWY_FLATTEN void direct_llrs(const Metrics& metrics, const Batch& given)
{
    const Batch batch = given; // which no store can alias
    const Floats d;
    constexpr int width = 1 << column_bits;
    Side rows, columns;
    rows.first_bit = 0;
    rows.bits = columns.first_bit = metrics.bits - column_bits;
    columns.bits = column_bits;
    Terms terms, mantissas;
    Vectors<Constellation::max_bits> plain_llrs;

    const auto llrs_with_exponents = [&](std::size_t i) HWY_ATTR {
        if (batch.apriori)
            find_terms<width, true>(metrics, batch, i, rows, columns, terms);
        else
            find_terms<width, false>(metrics, batch, i, rows, columns, terms);
        if (exact && rows.bits == 0)
            split_terms<width>(columns);
        else if (exact)
            add_terms<width>(rows, columns, terms, mantissas);
        if (exact && batch.log_density) {
            Vector exponent, mantissa;
            sum_where<true>(columns, width, 0, 0, exponent, mantissa);
            hn::StoreU(hn::MulAdd(exponent, all(ln_2), log_ratio(mantissa, all(1))), d,
                       batch.log_density + i);
        }
        for (const Side* side : {&rows, &columns})
            if (side->bits == 3)
                store_llrs<exact>(metrics, *side, 3, batch, i);
            else
                store_llrs<exact>(metrics, *side, side->bits, batch, i);
    };

    // The bound is loose for one axis of a grid, whose few terms gain little anyway.
    const bool try_one_scale = exact && rows.bits > 0 && !batch.apriori && !batch.log_density;
    for (std::size_t i = 0; i < batch.count; i += hn::Lanes(d)) {
        auto plain = hn::FirstN(d, 0);
        if (try_one_scale)
            plain = llrs_on_one_scale<column_bits>(metrics, batch, i, rows, columns, plain_llrs);
        if (!hn::AllTrue(d, plain))
            llrs_with_exponents(i);
        // Lane by lane, so that a symbol's LLRs do not depend on its neighbours.
        if (!hn::AllFalse(d, plain))
            for (int bit = 0; bit < metrics.bits; ++bit) {
                float* llr = batch.llr + metrics.planes[bit] * batch.stride + i;
                hn::StoreU(hn::IfThenElse(plain, plain_llrs[bit], hn::LoadU(d, llr)), d, llr);
            }
    }
}

void exact_or_max_log(const Metrics& metrics, const Batch& batch, bool exact)
{
    if (metrics.bits < 3)
        exact ? direct_llrs<1, true>(metrics, batch) : direct_llrs<1, false>(metrics, batch);
    else
        exact ? direct_llrs<3, true>(metrics, batch) : direct_llrs<3, false>(metrics, batch);
}

} // namespace HWY_NAMESPACE
} // namespace gr::isac::mapping
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::mapping
{

HWY_EXPORT(exact_or_max_log);

Metrics::Metrics(const std::vector<Complex>& values, const std::vector<double>& probabilities)
{
    const int count = static_cast<int>(values.size());
    while (1 << bits < count)
        ++bits;
    const double log2_e = 1 / std::log(2.0);
    for (int label = 0; label < count; ++label) {
        const std::complex<double> x = values[label];
        if (probabilities[label] > 0)
            points.push_back({static_cast<float>(2 * log2_e * x.real()),
                              static_cast<float>(2 * log2_e * x.imag()),
                              static_cast<float>(log2_e * std::norm(x)),
                              static_cast<float>(std::log2(probabilities[label]))});
        else
            points.push_back({0, 0, 0, -1e30F}); // below the term of any other point
    }
    for (int bit = 0; bit < bits; ++bit) {
        planes.push_back(bit);
        double mass[2] = {};
        for (int label = 0; label < count; ++label)
            mass[label >> (bits - 1 - bit) & 1] += probabilities[label];
        priors.push_back(std::clamp<float>(std::log(mass[1]) - std::log(mass[0]),
                                           -Demapper::max_llr, Demapper::max_llr));
    }
}

void exact_llrs(const Metrics& metrics, const Batch& batch)
{
    HWY_DYNAMIC_DISPATCH(exact_or_max_log)(metrics, batch, true);
}

void max_log_llrs(const Metrics& metrics, const Batch& batch)
{
    HWY_DYNAMIC_DISPATCH(exact_or_max_log)(metrics, batch, false);
}

} // namespace gr::isac::mapping
#endif
