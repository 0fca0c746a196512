// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/isac/blocks/ldpc_encoder.h>

#include <algorithm>

namespace gr::isac
{
namespace
{

class ldpc_encoder_impl final : public ldpc_encoder
{
public:
    explicit ldpc_encoder_impl(const LdpcCode& code)
        : gr::block("ldpc_encoder", gr::io_signature::make(1, 1, sizeof(uint8_t)),
                    gr::io_signature::make(1, 1, sizeof(uint8_t))),
          d_code(code)
    {
        set_output_multiple(code.n());
        set_relative_rate(code.n(), code.k());
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_code.k(); }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const int k = d_code.k(), n = d_code.n();
        const int words = std::min(noutput_items / n, ninput_items[0] / k);
        const Span<const uint8_t> bits(static_cast<const uint8_t*>(inputs[0]), words * k);
        const Span<uint8_t> codewords(static_cast<uint8_t*>(outputs[0]), words * n);
        for (int word = 0; word < words; ++word)
            d_code.encode(bits.subspan(word * k, k), codewords.subspan(word * n, n));
        consume_each(words * k);
        return words * n;
    }

private:
    LdpcCode d_code;
};

} // namespace

ldpc_encoder::sptr ldpc_encoder::make(const LdpcCode& code)
{
    return gnuradio::make_block_sptr<ldpc_encoder_impl>(code);
}

} // namespace gr::isac
