// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/apfbm/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/apfbm/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::apfbm::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;
using Wide = hn::CappedTag<float, split_unit>;
using Vector = hn::Vec<Wide>;

template <typename V>
HWY_INLINE void multiply(V& re, V& im, V other_re, V other_im)
{
    const V product = hn::NegMulAdd(im, other_im, re * other_re);
    im = hn::MulAdd(re, other_im, im * other_re);
    re = product;
}

/// Horner's rule over the tones whose frequency is `residue` modulo Parts, without the carrier.
template <int Parts>
HWY_INLINE void sum_tones(const Tones& tones, int depth, int residue, int length, int n, Vector& re,
                          Vector& im)
{
    const Wide d;
    const int offset = (residue - tones.first_frequency) & (Parts - 1);
    const float* values = reinterpret_cast<const float*>(tones.values + offset);
    const float* step = tones.powers + 2 * Parts * length + n;
    const auto step_re = hn::LoadU(d, step), step_im = hn::LoadU(d, step + length);
    re = hn::Set(d, values[2 * Parts * (depth - 1)]);
    im = hn::Set(d, values[2 * Parts * (depth - 1) + 1]);
    for (int m = depth - 2; m >= 0; --m) {
        const auto sum = hn::MulAdd(re, step_re, hn::Set(d, values[2 * Parts * m]));
        const auto other = hn::MulAdd(re, step_im, hn::Set(d, values[2 * Parts * m + 1]));
        re = hn::NegMulAdd(im, step_im, sum);
        im = hn::MulAdd(im, step_re, other);
    }
    const float* shift = tones.powers + 2 * offset * length + n;
    if (offset > 0)
        multiply(re, im, hn::LoadU(d, shift), hn::LoadU(d, shift + length));
}

HWY_INLINE void synthesise_to_depth(const Tones tones, int depth, int length,
                                    float* HWY_RESTRICT signal)
{
    const Wide d;
    for (int n = 0; n < length; n += static_cast<int>(hn::Lanes(d))) {
        const auto put = [&](int part, Vector re, Vector im) HWY_ATTR {
            multiply(re, im, hn::Load(d, tones.carrier + n),
                     hn::Load(d, tones.carrier + length + n));
            hn::Store(re, d, signal + 2 * part * length + n);
            hn::Store(im, d, signal + (2 * part + 1) * length + n);
        };
        Vector re0, im0, re1, im1, re2, im2, re3, im3;
        if (tones.parts == 1) {
            sum_tones<1>(tones, depth, 0, length, n, re0, im0);
            put(0, re0, im0);
            continue;
        }
        // A quarter of a symbol later, a tone has turned by j^frequency: one radix-4 butterfly
        // gives four samples for the price of one.
        sum_tones<4>(tones, depth, 0, length, n, re0, im0);
        sum_tones<4>(tones, depth, 1, length, n, re1, im1);
        sum_tones<4>(tones, depth, 2, length, n, re2, im2);
        sum_tones<4>(tones, depth, 3, length, n, re3, im3);
        put(0, (re0 + re2) + (re1 + re3), (im0 + im2) + (im1 + im3));
        put(2, (re0 + re2) - (re1 + re3), (im0 + im2) - (im1 + im3));
        put(1, (re0 - re2) - (im1 - im3), (im0 - im2) + (re1 - re3));
        put(3, (re0 - re2) + (im1 - im3), (im0 - im2) - (re1 - re3));
    }
}

void synthesise(const Tones& tones, int length, float* signal)
{
    // Groups of four pairs, the default, get the loop unrolled.
    if (tones.depth == 2)
        synthesise_to_depth(tones, 2, length, signal);
    else
        synthesise_to_depth(tones, tones.depth, length, signal);
}

template <bool Smooth>
HWY_INLINE void charge(Vector power, Vector& cost)
{
    if constexpr (Smooth) {
        const auto square = power * power, fourth = square * square;
        cost = hn::MulAdd(fourth, fourth, cost);
    } else {
        cost = hn::Max(cost, power);
    }
}

/// Four turns a right angle apart, from 0 or, with Diagonal, from 45 degrees.
template <bool Smooth, bool Diagonal>
void four_costs(const float* signal, const float* group, int parts, int length, float* costs)
{
    const Wide d;
    const auto scale = hn::Set(d, Diagonal ? 1.41421356F : 2.0F);
    auto cost0 = hn::Zero(d), cost1 = cost0, cost2 = cost0, cost3 = cost0;
    for (int part = 0; part < parts; ++part, signal += 2 * length, group += 2 * length)
        for (int n = 0; n < length; n += static_cast<int>(hn::Lanes(d))) {
            // |rest + g exp(jt)|^2 = |rest|^2 + |g|^2 + 2 Re(g conj(rest) exp(jt))
            const auto re = hn::Load(d, group + n), im = hn::Load(d, group + length + n);
            const auto rest_re = hn::Load(d, signal + n) - re;
            const auto rest_im = hn::Load(d, signal + length + n) - im;
            const auto mean =
                hn::MulAdd(rest_re, rest_re, rest_im * rest_im) + hn::MulAdd(re, re, im * im);
            const auto cross_re = hn::MulAdd(re, rest_re, im * rest_im);
            const auto cross_im = hn::NegMulAdd(re, rest_im, im * rest_re);
            const auto along = Diagonal ? cross_re - cross_im : cross_re;
            const auto across = Diagonal ? cross_re + cross_im : cross_im;
            charge<Smooth>(hn::MulAdd(scale, along, mean), cost0);
            charge<Smooth>(hn::NegMulAdd(scale, across, mean), cost1);
            charge<Smooth>(hn::NegMulAdd(scale, along, mean), cost2);
            charge<Smooth>(hn::MulAdd(scale, across, mean), cost3);
        }
    const auto total = [d](Vector cost) HWY_ATTR {
        return hn::GetLane(Smooth ? hn::SumOfLanes(d, cost) : hn::MaxOfLanes(d, cost));
    };
    costs[0] = total(cost0);
    costs[2] = total(cost1);
    costs[4] = total(cost2);
    costs[6] = total(cost3);
}

void phase_costs(const float* signal, const float* group, int parts, int length, int phases,
                 bool smooth, float* costs)
{
    float eighths[8] = {};
    (smooth ? four_costs<true, false> : four_costs<false, false>)(signal, group, parts, length,
                                                                  eighths);
    if (phases == 8)
        (smooth ? four_costs<true, true> : four_costs<false, true>)(signal, group, parts, length,
                                                                    eighths + 1);
    for (int phase = 0; phase < phases; ++phase)
        costs[phase] = eighths[phase * 8 / phases];
}

void add_scaled(float* signal, const float* group, Complex factor, int parts, int length)
{
    const Wide d;
    const auto a = hn::Set(d, factor.real()), b = hn::Set(d, factor.imag());
    for (int part = 0; part < parts; ++part, signal += 2 * length, group += 2 * length)
        for (int n = 0; n < length; n += static_cast<int>(hn::Lanes(d))) {
            const auto re = hn::Load(d, group + n), im = hn::Load(d, group + length + n);
            float *sum_re = signal + n, *sum_im = sum_re + length;
            hn::Store(hn::NegMulAdd(im, b, hn::MulAdd(re, a, hn::Load(d, sum_re))), d, sum_re);
            hn::Store(hn::MulAdd(im, a, hn::MulAdd(re, b, hn::Load(d, sum_im))), d, sum_im);
        }
}

void multiply_split(float* signal, const float* other, int length)
{
    const Wide d;
    for (int n = 0; n < length; n += static_cast<int>(hn::Lanes(d))) {
        auto re = hn::Load(d, signal + n), im = hn::Load(d, signal + length + n);
        multiply(re, im, hn::LoadU(d, other + n), hn::LoadU(d, other + length + n));
        hn::Store(re, d, signal + n);
        hn::Store(im, d, signal + length + n);
    }
}

/// Each label's log-likelihood, but for a constant, for the pairs from `first`.
template <typename D>
HWY_INLINE void score(D d, const StokesConstellation& constellation, const Pairs& pairs, int first,
                      float* HWY_RESTRICT scores)
{
    hn::Vec<D> a_re, a_im, b_re, b_im;
    hn::LoadInterleaved4(d, reinterpret_cast<const float*>(pairs.values + 2 * first), a_re, a_im,
                         b_re, b_im);
    if (pairs.weights) {
        hn::Vec<D> c_re, c_im, e_re, e_im;
        hn::LoadInterleaved4(d, reinterpret_cast<const float*>(pairs.weights + 2 * first), c_re,
                             c_im, e_re, e_im);
        multiply(a_re, a_im, c_re, c_im);
        multiply(b_re, b_im, e_re, e_im);
    }
    const auto tilt = pairs.tilts ? hn::LoadU(d, pairs.tilts + first) : hn::Zero(d);
    const int order = constellation.order();
    for (int label = 0; label < order; ++label) {
        // x^H z, where the first component of x is real.
        const Jones& x = constellation.jones()[label];
        const auto a = hn::Set(d, x[0].real());
        const auto re = hn::Set(d, x[1].real()), im = hn::Set(d, x[1].imag());
        auto match = hn::MulAdd(a, a_re, hn::MulAdd(re, b_re, im * b_im));
        if (!pairs.coherent) {
            const auto across = hn::MulAdd(a, a_im, hn::NegMulAdd(im, b_re, re * b_im));
            match = hn::Sqrt(hn::MulAdd(match, match, across * across));
        }
        hn::Store(hn::NegMulAdd(tilt, hn::Set(d, constellation.stokes()[label][0]), match + match),
                  d, scores + label * hn::Lanes(d));
    }
}

template <typename D>
HWY_INLINE void demap_lanes(D d, const StokesConstellation& constellation, const Pairs& pairs,
                            int first, std::uint8_t* labels, float* llr, std::size_t stride)
{
    HWY_ALIGN float scores[256 * split_unit];
    const std::size_t lanes = hn::Lanes(d);
    score(d, constellation, pairs, first, scores);
    // Each round decides the last bit of the labels, and then merges those that differ in it.
    auto label = hn::Zero(d);
    const int bits = constellation.bits();
    for (int bit = bits - 1; bit >= 0; --bit) {
        auto zero = hn::Load(d, scores), one = hn::Load(d, scores + lanes);
        for (int rest = 0; rest < 1 << bit; ++rest) {
            const auto even = hn::Load(d, scores + 2 * rest * lanes);
            const auto odd = hn::Load(d, scores + (2 * rest + 1) * lanes);
            zero = hn::Max(zero, even);
            one = hn::Max(one, odd);
            hn::Store(hn::Max(even, odd), d, scores + rest * lanes);
        }
        if (llr)
            hn::StoreU(one - zero, d, llr + bit * stride + first);
        label = label + hn::IfThenElseZero(one > zero, hn::Set(d, 1 << (bits - 1 - bit)));
    }
    const hn::Rebind<std::uint8_t, D> bytes;
    hn::StoreU(hn::DemoteTo(bytes, hn::ConvertTo(hn::RebindToSigned<D>(), label)), bytes,
               labels + first);
}

void demap(const StokesConstellation& constellation, const Pairs& pairs, std::uint8_t* labels,
           float* llr, std::size_t stride)
{
    const int lanes = static_cast<int>(hn::Lanes(Wide()));
    int first = 0;
    for (; first + lanes <= pairs.count; first += lanes)
        demap_lanes(Wide(), constellation, pairs, first, labels, llr, stride);
    for (; first < pairs.count; ++first)
        demap_lanes(hn::CappedTag<float, 1>(), constellation, pairs, first, labels, llr, stride);
}

} // namespace gr::isac::apfbm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::apfbm
{

HWY_EXPORT(synthesise);
HWY_EXPORT(phase_costs);
HWY_EXPORT(add_scaled);
HWY_EXPORT(multiply_split);
HWY_EXPORT(demap);

void synthesise(const Tones& tones, int length, float* signal)
{
    HWY_DYNAMIC_DISPATCH(synthesise)(tones, length, signal);
}

void phase_costs(const float* signal, const float* group, int parts, int length, int phases,
                 bool smooth, float* costs)
{
    HWY_DYNAMIC_DISPATCH(phase_costs)(signal, group, parts, length, phases, smooth, costs);
}

void add_scaled(float* signal, const float* group, Complex factor, int parts, int length)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(signal, group, factor, parts, length);
}

void multiply_split(float* signal, const float* other, int length)
{
    HWY_DYNAMIC_DISPATCH(multiply_split)(signal, other, length);
}

void demap(const StokesConstellation& constellation, const Pairs& pairs, std::uint8_t* labels,
           float* llr, std::size_t stride)
{
    HWY_DYNAMIC_DISPATCH(demap)(constellation, pairs, labels, llr, stride);
}

} // namespace gr::isac::apfbm
#endif
