// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/blocks/trellis.h>

#include "dsp/link/pipeline.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>

namespace gr::isac
{
namespace
{

class trellis_encoder_impl final : public trellis_encoder
{
public:
    trellis_encoder_impl(const TrellisShaper& shaper, int threads)
        : gr::block("trellis_encoder", gr::io_signature::make(1, 1, sizeof(uint8_t)),
                    gr::io_signature::make(1, 1, sizeof(Complex))),
          d_bits(shaper.format().bits_per_row()), d_symbols(shaper.format().symbols()),
          d_threads(threads), d_weight(shaper.weight()),
          d_pipeline(threads, [&] { return worker(shaper); })
    {
        // This refuses a shaper with pilots now, rather than in work().
        std::vector<Complex> row(d_symbols);
        const std::vector<uint8_t> zeros(d_bits);
        TrellisShaper(shaper).encode(zeros, {}, row);

        set_output_multiple(d_symbols);
        set_relative_rate(d_symbols, d_bits);
        // Threads are worth waking only for several rows each.
        set_min_output_buffer(0, std::max(32L * threads * d_symbols, 8192L));
    }

    double weight() const override { return d_weight; }
    void set_weight(double weight) override { d_weight = check_range("weight", weight, 0, 1); }

    void forecast(int, gr_vector_int& required) override { required[0] = d_bits; }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const int rows = std::min(noutput_items / d_symbols, ninput_items[0] / d_bits);
        d_in = static_cast<const uint8_t*>(inputs[0]);
        d_out = static_cast<Complex*>(outputs[0]);
        d_next_row = 0;
        for (int i = 0; i < std::min(d_threads, rows); ++i) {
            d_pipeline.back() = rows;
            d_pipeline.submit();
        }
        while (!d_pipeline.empty())
            if (d_pipeline.front(std::chrono::seconds(1)) != nullptr)
                d_pipeline.pop();
        consume_each(rows * d_bits);
        return rows * d_symbols;
    }

private:
    /// A job is the number of rows in the buffers. Each worker takes the next until none is left.
    Pipeline<int>::Worker worker(const TrellisShaper& original)
    {
        return [this, shaper = TrellisShaper(original)](int rows) mutable {
            for (int row = d_next_row++; row < rows; row = d_next_row++) {
                shaper.set_weight(d_weight);
                shaper.encode(Span<const uint8_t>(d_in + row * d_bits, d_bits), {},
                              Span<Complex>(d_out + row * d_symbols, d_symbols));
            }
        };
    }

    int d_bits;
    int d_symbols;
    int d_threads;
    std::atomic<double> d_weight;
    std::atomic<int> d_next_row = 0;
    const uint8_t* d_in = nullptr;
    Complex* d_out = nullptr;
    Pipeline<int> d_pipeline;
};

} // namespace

trellis_encoder::sptr trellis_encoder::make(const TrellisShaper& shaper, int threads)
{
    return gnuradio::make_block_sptr<trellis_encoder_impl>(shaper, threads);
}

} // namespace gr::isac
