// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/streaming.h"

#include <gnuradio/isac/blocks/ofdm.h>
#include <gnuradio/isac/ofdm/synchroniser.h>

#include <gnuradio/io_signature.h>

namespace gr::isac
{
namespace
{

class burst_synchroniser_impl : public burst_synchroniser
{
public:
    burst_synchroniser_impl(const FrameLayout& layout, double sample_rate)
        : gr::block("burst_synchroniser", io_signature::make(1, 1, sizeof(Complex)),
                    io_signature::make(1, 1, layout.grid().subcarriers() * sizeof(Complex))),
          d_synchroniser(layout), d_sample_rate(sample_rate)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 2L * layout.symbols());
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !d_more && !input_ends_after(*this, 0, 0);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const bool ended = available[0] == 0 && input_ends_after(*this, 0, 0);
        if (ended)
            d_synchroniser.finish();
        const Span<const Complex> samples(static_cast<const Complex*>(inputs[0]), available[0]);
        std::size_t consumed = 0;
        while (d_outbox.empty()) {
            if (d_synchroniser.next(d_burst)) {
                d_outbox.fill(d_burst.rows);
                add_item_tag(0, nitems_written(0), pmt::mp("frame_start"),
                             pmt::from_long(d_burst.start));
                add_item_tag(0, nitems_written(0), pmt::mp("cfo_hz"),
                             pmt::from_double(d_burst.frequency * d_sample_rate));
            } else if (consumed < samples.size()) {
                consumed += d_synchroniser.push(samples.subspan(consumed));
            } else if (ended) {
                d_synchroniser.reset();
                return WORK_DONE;
            } else {
                break;
            }
        }
        consume_each(consumed);
        d_more = !d_outbox.empty();
        const int width = d_synchroniser.layout().grid().subcarriers();
        return d_outbox.drain(static_cast<Complex*>(outputs[0]), room * width) / width;
    }

private:
    BurstSynchroniser d_synchroniser;
    double d_sample_rate;
    Burst d_burst;
    Outbox<Complex> d_outbox;
    bool d_more = false;
};

} // namespace

burst_synchroniser::sptr burst_synchroniser::make(const FrameLayout& layout, double sample_rate)
{
    return gnuradio::make_block_sptr<burst_synchroniser_impl>(layout, sample_rate);
}

} // namespace gr::isac
