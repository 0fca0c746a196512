// SPDX-License-Identifier: GPL-3.0-or-later
// Exact and max-log LLRs, one symbol in each lane.
//
// Labels form a matrix: the leading bits give the row, the others the column. Summing each row and
// each column takes two additions per point, and every bit's two sums follow from those few. A sum
// is held as mantissa · 2^exponent, with the exponent of its largest term, so nothing underflows at
// any SNR and yet each point costs one exponential.
#include "dsp/mapping/llr_kernels.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/mapping/exact_llrs.cc"
#include <hwy/foreach_target.h>

#include "dsp/mapping/received-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::mapping
{
namespace HWY_NAMESPACE
{

constexpr float ln_2 = 0.69314718F;
constexpr int max_side = 1 << ((Constellation::max_bits + 1) / 2);
/// Larger a-priori LLRs say nothing more, and would cost the extrinsic ones their precision.
constexpr float max_apriori = 200;

/// An array of vectors, which the scalable instruction sets do not allow as such.
template <int count>
struct Vectors {
    HWY_INLINE Vector operator[](int i) const { return hn::Load(Floats(), lanes + i * max_lanes); }
    HWY_INLINE void set(int i, Vector value) { hn::Store(value, Floats(), lanes + i * max_lanes); }

    HWY_ALIGN float lanes[count * max_lanes];
};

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

/// 2^(exponent - top) for whole numbers, or a negligible 2^-60 if that is more.
HWY_INLINE Vector exp2_below(Vector exponent, Vector top)
{
    // Adding 2^23 leaves the biased exponent in the low bits.
    const Vector biased = hn::Add(hn::Max(hn::Sub(exponent, top), all(-60)), all(0x1p23F + 127));
    return hn::BitCast(Floats(), hn::ShiftLeft<23>(hn::BitCast(Ints(), biased)));
}

HWY_INLINE Vector load_apriori(const Batch& batch, int bit, std::size_t i)
{
    const Vector llr = hn::LoadU(Floats(), batch.apriori + bit * batch.stride + i);
    return hn::IfThenElseZero(hn::Eq(llr, llr), within(llr, max_apriori));
}

/// log2 of the factor by which the a-priori LLRs change the probability of each row or column.
HWY_INLINE void weigh(const Metrics& metrics, const Batch& batch, std::size_t i, Side& side)
{
    side.apriori.set(0, all(0));
    for (int known = 0; known < side.bits; ++known) {
        const int bit = side.first_bit + side.bits - 1 - known;
        const float prior = std::clamp(metrics.priors[bit], -max_apriori, max_apriori);
        const Vector change =
            hn::Mul(hn::Sub(load_apriori(batch, bit, i), all(prior)), all(1 / ln_2));
        for (int k = 0; k < 1 << known; ++k)
            side.apriori.set(k + (1 << known), hn::Add(side.apriori[k], change));
    }
}

/// Adds up the rows or columns whose index has `value` in the bit `mask`.
template <bool exact>
HWY_INLINE void sum_where(const Side& side, int mask, int value, Vector& exponent, Vector& mantissa)
{
    const auto next = [=](int k) { return (((k | mask) + 1) & ~mask) | value; };
    exponent = side.exponent[value];
    for (int k = next(value); k < 1 << side.bits; k = next(k))
        exponent = hn::Max(exponent, side.exponent[k]);
    mantissa = all(0);
    if constexpr (exact)
        for (int k = value; k < 1 << side.bits; k = next(k))
            mantissa =
                hn::MulAdd(side.mantissa[k], exp2_below(side.exponent[k], exponent), mantissa);
}

template <bool exact>
HWY_INLINE void store_llrs(const Side& side, const Batch& batch, std::size_t i)
{
    const Floats d;
    for (int k = 0; k < side.bits; ++k) {
        const int bit = side.first_bit + k, mask = 1 << (side.bits - 1 - k);
        Vector exponent_0, mantissa_0, exponent_1, mantissa_1;
        sum_where<exact>(side, mask, 0, exponent_0, mantissa_0);
        sum_where<exact>(side, mask, mask, exponent_1, mantissa_1);
        Vector llr = hn::Mul(hn::Sub(exponent_1, exponent_0), all(ln_2));
        if constexpr (exact)
            llr = hn::Add(llr, hn::Log(d, hn::Div(mantissa_1, mantissa_0)));
        if (batch.apriori)
            llr = hn::Sub(llr, load_apriori(batch, bit, i));
        hn::StoreU(within(llr, Demapper::max_llr), d, batch.llr + bit * batch.stride + i);
    }
}

template <bool exact>
void direct_llrs(const Metrics& metrics, const Batch& batch)
{
    const Floats d;
    Side rows, columns;
    rows.first_bit = 0;
    rows.bits = columns.first_bit = metrics.bits / 2;
    columns.bits = metrics.bits - rows.bits;
    const int height = 1 << rows.bits, width = 1 << columns.bits;
    const Vector lowest = all(std::numeric_limits<float>::lowest());
    const Metrics::Point* points = metrics.points.data();
    const bool has_apriori = batch.apriori != nullptr;
    Vectors<1 << Constellation::max_bits> terms;

    for (std::size_t i = 0; i < batch.count; i += hn::Lanes(d)) {
        Vector real, imag, noise_var, precision;
        load_received(batch, i, real, imag, noise_var, precision);
        real = hn::Mul(real, precision);
        imag = hn::Mul(imag, precision);
        if (has_apriori) {
            weigh(metrics, batch, i, rows);
            weigh(metrics, batch, i, columns);
        }

        for (int column = 0; column < width; ++column)
            columns.exponent.set(column, lowest);
        for (int row = 0; row < height; ++row) {
            Vector top = lowest;
#pragma GCC unroll 4
            for (int column = 0; column < width; ++column) {
                const Metrics::Point& x = points[row * width + column];
                Vector term = hn::NegMulAdd(precision, all(x.power), all(x.log_probability));
                term = hn::MulAdd(real, all(x.real), hn::MulAdd(imag, all(x.imag), term));
                if (has_apriori)
                    term = hn::Add(term, hn::Add(rows.apriori[row], columns.apriori[column]));
                if constexpr (exact)
                    terms.set(row * width + column, term);
                top = hn::Max(top, term);
                columns.exponent.set(column, hn::Max(columns.exponent[column], term));
            }
            rows.exponent.set(row, exact ? hn::Round(top) : top);
        }

        if constexpr (exact) {
            for (int column = 0; column < width; ++column) {
                columns.exponent.set(column, hn::Round(columns.exponent[column]));
                columns.mantissa.set(column, all(0));
            }
            for (int row = 0; row < height; ++row) {
                const Vector top = rows.exponent[row];
                Vector sum = all(0);
#pragma GCC unroll 4
                for (int column = 0; column < width; ++column) {
                    const Vector term = terms[row * width + column];
                    const Vector exponent = hn::Round(term);
                    const Vector mantissa = exp2_fraction(hn::Sub(term, exponent));
                    sum = hn::MulAdd(mantissa, exp2_below(exponent, top), sum);
                    const Vector scale = exp2_below(exponent, columns.exponent[column]);
                    columns.mantissa.set(column,
                                         hn::MulAdd(mantissa, scale, columns.mantissa[column]));
                }
                rows.mantissa.set(row, sum);
            }
            if (batch.log_density) {
                Vector exponent, mantissa;
                sum_where<true>(rows, 0, 0, exponent, mantissa);
                hn::StoreU(hn::MulAdd(exponent, all(ln_2), hn::Log(d, mantissa)), d,
                           batch.log_density + i);
            }
        }
        store_llrs<exact>(rows, batch, i);
        store_llrs<exact>(columns, batch, i);
    }
}

void exact_or_max_log(const Metrics& metrics, const Batch& batch, bool exact)
{
    exact ? direct_llrs<true>(metrics, batch) : direct_llrs<false>(metrics, batch);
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
            points.push_back({0, 0, 0, -1e32F}); // below the term of any other point
    }
    for (int bit = 0; bit < bits; ++bit) {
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
