// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/blocks/trellis.h>

#include "blocks/shaping/word_block.h"

#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/trellis/decoder.h>

namespace gr::isac
{
namespace
{

double checked_noise_var(double noise_var)
{
    return check_range("noise_var", noise_var, 0, 1e12);
}

template <typename Out>
class trellis_decoder_impl final : public trellis_decoder, public word_block<Complex, Out>
{
    using words = word_block<Complex, Out>;

public:
    trellis_decoder_impl(const TrellisFormat& format, double noise_var)
        : gr::block("trellis_decoder", words::input(), words::output()),
          words(format.symbols(), format.bits_per_row()), d_decoder(format), d_noise_var(noise_var),
          d_row_noise_var(format.symbols())
    {
    }

    double noise_var() const override { return d_noise_var; }
    void set_noise_var(double noise_var) override { d_noise_var = checked_noise_var(noise_var); }

private:
    bool convert(Span<const Complex> symbols, Span<Out> out) override
    {
        if constexpr (std::is_same_v<Out, float>) {
            std::fill(d_row_noise_var.begin(), d_row_noise_var.end(),
                      static_cast<float>(d_noise_var));
            d_decoder.learn_priors(symbols, d_row_noise_var);
            d_decoder.soft(symbols, d_row_noise_var, out);
        } else {
            d_decoder.decide(symbols, out);
        }
        return true;
    }

    TrellisDecoder d_decoder;
    std::atomic<double> d_noise_var;
    std::vector<float> d_row_noise_var;
};

} // namespace

trellis_decoder::sptr trellis_decoder::make(const TrellisFormat& format, bool soft,
                                            double noise_var)
{
    checked_noise_var(noise_var);
    if (soft)
        return gnuradio::make_block_sptr<trellis_decoder_impl<float>>(format, noise_var);
    return gnuradio::make_block_sptr<trellis_decoder_impl<uint8_t>>(format, noise_var);
}

} // namespace gr::isac
