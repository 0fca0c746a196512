// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/isac/blocks/ldpc_decoder.h>
#include <gnuradio/isac/core/checks.h>

#include <algorithm>
#include <atomic>

namespace gr::isac
{
namespace
{

class ldpc_decoder_impl final : public ldpc_decoder
{
public:
    ldpc_decoder_impl(const LdpcCode& code, int max_iterations)
        : gr::block("ldpc_decoder", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(1, 1, sizeof(uint8_t))),
          d_code(code), d_max_iterations(max_iterations)
    {
        set_output_multiple(code.k());
        set_relative_rate(code.k(), code.n());
    }

    static int checked(int max_iterations)
    {
        return check_range("max_iterations", max_iterations, 1, LdpcCode::most_iterations);
    }

    int max_iterations() const override { return d_max_iterations; }
    void set_max_iterations(int value) override { d_max_iterations = checked(value); }
    uint64_t words() const override { return d_words; }
    uint64_t failed_words() const override { return d_failed_words; }

    void forecast(int, gr_vector_int& required) override { required[0] = d_code.n(); }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const int k = d_code.k(), n = d_code.n();
        const int count = std::min(noutput_items / k, ninput_items[0] / n);
        const Span<const float> llr(static_cast<const float*>(inputs[0]), count * n);
        const Span<uint8_t> bits(static_cast<uint8_t*>(outputs[0]), count * k);
        for (int word = 0; word < count; ++word, ++d_words) {
            const DecodeResult result = d_code.decode(llr.subspan(word * n, n),
                                                      bits.subspan(word * k, k), d_max_iterations);
            if (!result.converged) {
                add_item_tag(0, nitems_written(0) + word * k, d_failed_key,
                             pmt::from_uint64(d_words), alias_pmt());
                ++d_failed_words;
            }
        }
        consume_each(count * n);
        return count * k;
    }

private:
    LdpcCode d_code;
    std::atomic<int> d_max_iterations;
    std::atomic<uint64_t> d_words = 0;
    std::atomic<uint64_t> d_failed_words = 0;
    const pmt::pmt_t d_failed_key = pmt::intern("ldpc_failed");
};

} // namespace

ldpc_decoder::sptr ldpc_decoder::make(const LdpcCode& code, int max_iterations)
{
    return gnuradio::make_block_sptr<ldpc_decoder_impl>(code,
                                                        ldpc_decoder_impl::checked(max_iterations));
}

} // namespace gr::isac
