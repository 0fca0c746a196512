// SPDX-License-Identifier: GPL-3.0-or-later
#include "vector_ops.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/channel/vector_ops.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::isac::channel::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, lanes>;
using Vector = hn::Vec<Floats>;

HWY_INLINE void add_weighted(const FilterJob& job, int i, Vector re, Vector im, Tile& sum)
{
    const Floats d;
    const auto ramp = hn::MulAdd(hn::Iota(d, static_cast<float>(i - job.begin)),
                                 hn::Set(d, job.ramp_step), hn::Set(d, job.ramp));
    const auto scale_re = hn::Mul(ramp, hn::Set(d, job.scale.real()));
    const auto scale_im = hn::Mul(ramp, hn::Set(d, job.scale.imag()));
    const auto rotor_re = hn::Load(d, &job.rotor->re[i]);
    const auto rotor_im = hn::Load(d, &job.rotor->im[i]);
    const auto weight_re = hn::NegMulAdd(rotor_im, scale_im, hn::Mul(rotor_re, scale_re));
    const auto weight_im = hn::MulAdd(rotor_im, scale_re, hn::Mul(rotor_re, scale_im));
    const auto sum_re = hn::MulAdd(re, weight_re, hn::Load(d, &sum.re[i]));
    const auto sum_im = hn::MulAdd(re, weight_im, hn::Load(d, &sum.im[i]));
    hn::Store(hn::NegMulAdd(im, weight_im, sum_re), d, &sum.re[i]);
    hn::Store(hn::MulAdd(im, weight_re, sum_im), d, &sum.im[i]);
}

/// Three taps, one vector apart, on four vectors of output. They share their unaligned loads,
/// which are what limits a plain loop.
HWY_INLINE void add_three_taps(const float* taps, const float* x, Vector& sum0, Vector& sum1,
                               Vector& sum2, Vector& sum3)
{
    const Floats d;
    const std::size_t n = hn::Lanes(d);
    const auto a = hn::Set(d, taps[0]), b = hn::Set(d, taps[n]), c = hn::Set(d, taps[2 * n]);
    const auto x0 = hn::LoadU(d, x), x1 = hn::LoadU(d, x + n), x2 = hn::LoadU(d, x + 2 * n);
    sum0 = hn::MulAdd(c, x2, hn::MulAdd(b, x1, hn::MulAdd(a, x0, sum0)));
    const auto x3 = hn::LoadU(d, x + 3 * n);
    sum1 = hn::MulAdd(c, x3, hn::MulAdd(b, x2, hn::MulAdd(a, x1, sum1)));
    const auto x4 = hn::LoadU(d, x + 4 * n);
    sum2 = hn::MulAdd(c, x4, hn::MulAdd(b, x3, hn::MulAdd(a, x2, sum2)));
    const auto x5 = hn::LoadU(d, x + 5 * n);
    sum3 = hn::MulAdd(c, x5, hn::MulAdd(b, x4, hn::MulAdd(a, x3, sum3)));
}

void add_filtered(const FilterJob& job, Tile& sum)
{
    const Floats d;
    const int n = static_cast<int>(hn::Lanes(d));
    int i = job.begin;
    // Eight independent sums hide the latency of the multiply-adds.
    for (; i + 4 * n <= job.end; i += 4 * n) {
        auto re0 = hn::Zero(d), re1 = re0, re2 = re0, re3 = re0;
        auto im0 = re0, im1 = re0, im2 = re0, im3 = re0;
        const float* re = job.re + i;
        const float* im = job.im + i;
        const float* taps = job.taps.begin();
        for (; job.taps.end() - taps >= 3 * n; taps += 3 * n, re += 3 * n, im += 3 * n) {
            for (int m = 0; m < n; ++m) {
                add_three_taps(taps + m, re + m, re0, re1, re2, re3);
                add_three_taps(taps + m, im + m, im0, im1, im2, im3);
            }
        }
        for (; taps != job.taps.end(); ++taps, ++re, ++im) {
            const auto tap = hn::Set(d, *taps);
            re0 = hn::MulAdd(tap, hn::LoadU(d, re), re0);
            re1 = hn::MulAdd(tap, hn::LoadU(d, re + n), re1);
            re2 = hn::MulAdd(tap, hn::LoadU(d, re + 2 * n), re2);
            re3 = hn::MulAdd(tap, hn::LoadU(d, re + 3 * n), re3);
            im0 = hn::MulAdd(tap, hn::LoadU(d, im), im0);
            im1 = hn::MulAdd(tap, hn::LoadU(d, im + n), im1);
            im2 = hn::MulAdd(tap, hn::LoadU(d, im + 2 * n), im2);
            im3 = hn::MulAdd(tap, hn::LoadU(d, im + 3 * n), im3);
        }
        add_weighted(job, i, re0, im0, sum);
        add_weighted(job, i + n, re1, im1, sum);
        add_weighted(job, i + 2 * n, re2, im2, sum);
        add_weighted(job, i + 3 * n, re3, im3, sum);
    }
    for (; i < job.end; i += n) {
        auto re = hn::Zero(d), im = re;
        for (std::size_t m = 0; m < job.taps.size(); ++m) {
            const auto tap = hn::Set(d, job.taps[m]);
            re = hn::MulAdd(tap, hn::LoadU(d, job.re + i + m), re);
            im = hn::MulAdd(tap, hn::LoadU(d, job.im + i + m), im);
        }
        add_weighted(job, i, re, im, sum);
    }
}

template <int bits, typename V>
HWY_INLINE V rotate_left(V word)
{
    return hn::Or(hn::ShiftLeft<bits>(word), hn::ShiftRight<32 - bits>(word));
}

/// Steps the generators, and returns numbers that are uniform in (0, 1], none below 2^-32.
template <typename V>
HWY_INLINE Vector uniform(V& s0, V& s1, V& s2, V& s3)
{
    const auto word = hn::Add(rotate_left<7>(hn::Add(s0, s3)), s0);
    const auto shifted = hn::ShiftLeft<9>(s1);
    s2 = hn::Xor(s2, s0);
    s3 = hn::Xor(s3, s1);
    s1 = hn::Xor(s1, s2);
    s0 = hn::Xor(s0, s3);
    s2 = hn::Xor(s2, shifted);
    s3 = rotate_left<11>(s3);
    const Floats d;
    const auto whole = hn::BitCast(hn::RebindToSigned<Floats>(), hn::ShiftRight<1>(word));
    return hn::MulAdd(hn::ConvertTo(d, whole), hn::Set(d, 0x1p-31F), hn::Set(d, 0x1p-32F));
}

void add_noise(NoiseState& state, float variance, Tile& sum)
{
    const Floats d;
    const hn::RebindToUnsigned<Floats> words;
    for (int lane = 0; lane < lanes; lane += static_cast<int>(hn::Lanes(d))) {
        auto s0 = hn::LoadU(words, &state[0][lane]), s1 = hn::LoadU(words, &state[1][lane]);
        auto s2 = hn::LoadU(words, &state[2][lane]), s3 = hn::LoadU(words, &state[3][lane]);
        for (int i = lane; i < tile_size; i += lanes) {
            // Box and Muller: the power is exponential, and the angle uniform.
            const auto power = hn::Abs(hn::Log(d, uniform(s0, s1, s2, s3)));
            const auto radius = hn::Sqrt(hn::Mul(power, hn::Set(d, variance)));
            const auto angle = hn::Mul(uniform(s0, s1, s2, s3), hn::Set(d, float{2 * pi}));
            hn::Store(hn::MulAdd(radius, hn::Cos(d, angle), hn::Load(d, &sum.re[i])), d,
                      &sum.re[i]);
            hn::Store(hn::MulAdd(radius, hn::Sin(d, angle), hn::Load(d, &sum.im[i])), d,
                      &sum.im[i]);
        }
        hn::StoreU(s0, words, &state[0][lane]);
        hn::StoreU(s1, words, &state[1][lane]);
        hn::StoreU(s2, words, &state[2][lane]);
        hn::StoreU(s3, words, &state[3][lane]);
    }
}

void rotate(const float* phase, Tile& samples)
{
    const Floats d;
    for (std::size_t i = 0; i < tile_size; i += hn::Lanes(d)) {
        const auto angle = hn::LoadU(d, phase + i);
        const auto cos = hn::Cos(d, angle), sin = hn::Sin(d, angle);
        const auto re = hn::Load(d, &samples.re[i]), im = hn::Load(d, &samples.im[i]);
        hn::Store(hn::NegMulAdd(im, sin, hn::Mul(re, cos)), d, &samples.re[i]);
        hn::Store(hn::MulAdd(re, sin, hn::Mul(im, cos)), d, &samples.im[i]);
    }
}

void compress(float saturation, float smoothness, int count, Tile& samples)
{
    const Floats d;
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(d))) {
        const auto re = hn::Load(d, &samples.re[i]), im = hn::Load(d, &samples.im[i]);
        const auto power =
            hn::Mul(hn::MulAdd(re, re, hn::Mul(im, im)), hn::Set(d, 1 / (saturation * saturation)));
        const auto u =
            hn::Mul(hn::Log(d, hn::Max(power, hn::Set(d, 1e-30F))), hn::Set(d, smoothness));
        // ln(1 + e^u), in a form that cannot overflow; e^-30 is far below a float's precision
        const auto small = hn::Exp(d, hn::Max(hn::Neg(hn::Abs(u)), hn::Set(d, -30.0F)));
        const auto log =
            hn::Add(hn::Max(u, hn::Zero(d)), hn::Log(d, hn::Add(small, hn::Set(d, 1.0F))));
        const auto gain = hn::Exp(d, hn::Mul(log, hn::Set(d, -0.5F / smoothness)));
        hn::Store(hn::Mul(re, gain), d, &samples.re[i]);
        hn::Store(hn::Mul(im, gain), d, &samples.im[i]);
    }
}

void write_output(const Tile& z, Complex gain, Complex image, Complex dc, Complex* output)
{
    const Floats d;
    const Complex from_re = gain + image;
    const Complex from_im = Complex(0, 1) * (gain - image);
    for (std::size_t i = 0; i < tile_size; i += hn::Lanes(d)) {
        const auto re = hn::Load(d, &z.re[i]), im = hn::Load(d, &z.im[i]);
        const auto out_re = hn::MulAdd(re, hn::Set(d, from_re.real()), hn::Set(d, dc.real()));
        const auto out_im = hn::MulAdd(re, hn::Set(d, from_re.imag()), hn::Set(d, dc.imag()));
        hn::StoreInterleaved2(hn::MulAdd(im, hn::Set(d, from_im.real()), out_re),
                              hn::MulAdd(im, hn::Set(d, from_im.imag()), out_im), d,
                              reinterpret_cast<float*>(output + i));
    }
}

Complex sum_rays(const Rays& rays, std::int64_t time)
{
    const Floats d;
    const hn::RebindToSigned<Floats> whole;
    const hn::RebindToUnsigned<Floats> words; // These wrap around, as a phase does.
    const auto now = hn::Set(words, static_cast<std::uint32_t>(time));
    auto re = hn::Zero(d), im = re;
    for (std::size_t i = 0; i < ray_count; i += hn::Lanes(d)) {
        const auto first = hn::BitCast(words, hn::LoadU(whole, &rays.phases[i]));
        const auto step = hn::BitCast(words, hn::LoadU(whole, &rays.steps[i]));
        const auto phase = hn::BitCast(whole, hn::Add(first, hn::Mul(step, now)));
        const auto angle = hn::Mul(hn::ConvertTo(d, phase), hn::Set(d, float{pi * 0x1p-31}));
        re = hn::Add(re, hn::Cos(d, angle));
        im = hn::Add(im, hn::Sin(d, angle));
    }
    return Complex(hn::GetLane(hn::SumOfLanes(d, re)), hn::GetLane(hn::SumOfLanes(d, im))) /
           std::sqrt(float{ray_count});
}

const VectorOps* loops()
{
    static constexpr VectorOps table{add_filtered, add_noise,    rotate,
                                     compress,     write_output, sum_rays};
    return &table;
}

} // namespace gr::isac::channel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::isac::channel
{

HWY_EXPORT(loops);

const VectorOps& simd()
{
    return *HWY_DYNAMIC_DISPATCH(loops)();
}

} // namespace gr::isac::channel
#endif
