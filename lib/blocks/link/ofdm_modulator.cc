// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/streaming.h"

#include <gnuradio/isac/blocks/ofdm.h>
#include <gnuradio/isac/core/random_bits.h>
#include <gnuradio/isac/link/frame_modulator.h>
#include <gnuradio/isac/ofdm/pilots.h>

#include <gnuradio/io_signature.h>

namespace gr::isac
{
namespace
{

class ofdm_modulator_impl : public ofdm_modulator
{
public:
    ofdm_modulator_impl(const FrameLayout& layout, double rms)
        : gr::block("ofdm_modulator", io_signature::make(1, 1, sizeof(Complex)),
                    io_signature::make(1, 1, sizeof(Complex))),
          d_pilots(layout), d_modulator(layout, rms), d_data(d_pilots.data_symbols()),
          d_rows(layout.payload_size()), d_samples(layout.samples())
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_samples.size(), d_data.size());
        // The payload is not the link's, so a receiver of whole links must not expect bytes.
        d_header.idle = true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_outbox.empty() && !input_ends_after(*this, 0, 0);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_outbox.empty()) {
            if (available[0] == 0 && input_ends_after(*this, 0, 0)) {
                if (d_held == 0)
                    return WORK_DONE;
                for (RandomBits filler(d_header.sequence); d_held < d_data.size();)
                    d_data[d_held++] = filler.qpsk();
            }
            const int count = std::min<std::size_t>(available[0], d_data.size() - d_held);
            std::copy_n(static_cast<const Complex*>(inputs[0]), count, d_data.data() + d_held);
            consume_each(count);
            if ((d_held += count) == d_data.size()) {
                d_pilots.insert(d_data, d_rows);
                d_modulator.process(d_header, d_rows, d_samples);
                d_outbox.fill(d_samples);
                d_held = 0;
                ++d_header.sequence;
            }
        }
        return d_outbox.drain(static_cast<Complex*>(outputs[0]), room);
    }

private:
    Pilots d_pilots;
    FrameModulator d_modulator;
    Header d_header;
    std::vector<Complex> d_data;
    std::vector<Complex> d_rows;
    std::vector<Complex> d_samples;
    std::size_t d_held = 0;
    Outbox<Complex> d_outbox;
};

} // namespace

ofdm_modulator::sptr ofdm_modulator::make(const FrameLayout& layout, double rms)
{
    return gnuradio::make_block_sptr<ofdm_modulator_impl>(layout, rms);
}

} // namespace gr::isac
