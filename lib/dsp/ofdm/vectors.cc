// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm/vectors.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ofdm/vectors.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::vectors::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

/// Calls `step(tag, index)` on whole vectors, then on single lanes.
template <typename Step>
HWY_INLINE void for_lanes(std::size_t count, const Step& step)
{
    const hn::ScalableTag<float> wide;
    std::size_t i = 0;
    for (; i + hn::Lanes(wide) <= count; i += hn::Lanes(wide))
        step(wide, i);
    for (; i < count; ++i)
        step(hn::CappedTag<float, 1>(), i);
}

template <typename D>
HWY_INLINE void load(D d, const Complex* values, hn::Vec<D>& re, hn::Vec<D>& im)
{
    hn::LoadInterleaved2(d, reinterpret_cast<const float*>(values), re, im);
}

template <typename D>
HWY_INLINE void store(D d, hn::Vec<D> re, hn::Vec<D> im, Complex* values)
{
    hn::StoreInterleaved2(re, im, d, reinterpret_cast<float*>(values));
}

template <typename V>
HWY_INLINE void multiply(V& re, V& im, V other_re, V other_im)
{
    const V product = hn::NegMulAdd(im, other_im, re * other_re);
    im = hn::MulAdd(re, other_im, im * other_re);
    re = product;
}

void mix(const Complex* in, Complex offset, const Complex* weights, Complex scale, Complex* out,
         int count)
{
    for_lanes(count, [=](auto d, std::size_t i) HWY_ATTR {
        hn::Vec<decltype(d)> re, im, weight_re, weight_im;
        load(d, in + i, re, im);
        load(d, weights + i, weight_re, weight_im);
        re = re - hn::Set(d, offset.real());
        im = im - hn::Set(d, offset.imag());
        multiply(re, im, weight_re, weight_im);
        multiply(re, im, hn::Set(d, scale.real()), hn::Set(d, scale.imag()));
        store(d, re, im, out + i);
    });
}

void copy_finite(const Complex* in, Complex* out, std::size_t count)
{
    for_lanes(2 * count, [=](auto d, std::size_t i) HWY_ATTR {
        const auto value = hn::LoadU(d, reinterpret_cast<const float*>(in) + i);
        hn::StoreU(hn::IfThenElseZero(hn::Abs(value) <= hn::Set(d, 1e9F), value), d,
                   reinterpret_cast<float*>(out) + i);
    });
}

void excess_over(const Complex* in, float level, Complex* out, int count)
{
    for_lanes(count, [=](auto d, std::size_t i) HWY_ATTR {
        hn::Vec<decltype(d)> re, im;
        load(d, in + i, re, im);
        const auto radius = hn::Set(d, level);
        const auto size = hn::Max(hn::Sqrt(hn::MulAdd(re, re, im * im)), radius);
        const auto share = hn::Set(d, 1.0F) - radius / size;
        store(d, re * share, im * share, out + i);
    });
}

PairSums sum_pairs(const Complex* x, const Complex* y, Complex offset, int count)
{
    const hn::ScalableTag<float> d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    auto x_re = hn::Zero(d), x_im = x_re, y_re = x_re, y_im = x_re;
    auto product_re = x_re, product_im = x_re, x_power = x_re, y_power = x_re;
    int i = 0;
    for (; i + lanes <= count; i += lanes) {
        hn::Vec<decltype(d)> a, b, c, e;
        load(d, x + i, a, b);
        load(d, y + i, c, e);
        a = a - hn::Set(d, offset.real());
        b = b - hn::Set(d, offset.imag());
        c = c - hn::Set(d, offset.real());
        e = e - hn::Set(d, offset.imag());
        x_re = x_re + a;
        x_im = x_im + b;
        y_re = y_re + c;
        y_im = y_im + e;
        product_re = product_re + hn::MulAdd(c, a, e * b);
        product_im = product_im + hn::NegMulAdd(c, b, e * a);
        x_power = x_power + hn::MulAdd(a, a, b * b);
        y_power = y_power + hn::MulAdd(c, c, e * e);
    }
    const auto total = [d](auto sums) HWY_ATTR { return hn::GetLane(hn::SumOfLanes(d, sums)); };
    PairSums sums{{total(x_re), total(x_im)},
                  {total(y_re), total(y_im)},
                  {total(product_re), total(product_im)},
                  total(x_power),
                  total(y_power)};
    for (; i < count; ++i) {
        const Complex early = x[i] - offset, late = y[i] - offset;
        sums.x += early;
        sums.y += late;
        sums.product += late * std::conj(early);
        sums.x_power += std::norm(early);
        sums.y_power += std::norm(late);
    }
    return sums;
}

} // namespace gr::isac::vectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::vectors
{

HWY_EXPORT(mix);
HWY_EXPORT(copy_finite);
HWY_EXPORT(excess_over);
HWY_EXPORT(sum_pairs);

void phase_ramp(std::complex<double> first, double step, Complex* out, int count)
{
    // Doubling the ramp each time keeps the rounding error at log2(count) products.
    if (count > 0)
        out[0] = Complex(first);
    for (int done = 1; done < count; done *= 2) {
        const Complex turn(std::polar(1.0, step * done));
        const int more = std::min(done, count - done);
        for (int i = 0; i < more; ++i)
            out[done + i] = out[i] * turn;
    }
}

void mix(const Complex* in, Complex offset, const Complex* weights, Complex scale, Complex* out,
         int count)
{
    HWY_DYNAMIC_DISPATCH(mix)(in, offset, weights, scale, out, count);
}

void copy_finite(const Complex* in, Complex* out, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(copy_finite)(in, out, count);
}

void excess_over(const Complex* in, float level, Complex* out, int count)
{
    HWY_DYNAMIC_DISPATCH(excess_over)(in, level, out, count);
}

PairSums sum_pairs(const Complex* x, const Complex* y, Complex offset, int count)
{
    return HWY_DYNAMIC_DISPATCH(sum_pairs)(x, y, offset, count);
}

} // namespace gr::isac::vectors
#endif
