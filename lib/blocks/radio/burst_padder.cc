// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/streaming.h"

#include <gnuradio/isac/blocks/radio.h>
#include <gnuradio/isac/core/checks.h>

#include <gnuradio/io_signature.h>

namespace gr::isac
{
namespace
{

class burst_padder_impl : public burst_padder
{
public:
    explicit burst_padder_impl(int zeros)
        : gr::block("burst_padder", io_signature::make(1, 1, sizeof(Complex)),
                    io_signature::make(1, 1, sizeof(Complex))),
          d_zeros(check_range("zeros", zeros, 0, 1 << 30))
    {
        set_tag_propagation_policy(TPP_DONT);
        // This buffer feeds the radio while the blocks before it are held up.
        set_min_output_buffer(0, 1L << 20);
    }

    bool start() override
    {
        d_before = d_after = d_zeros;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !input_ends_after(*this, 0, 0);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<Complex*>(outputs[0]);
        if (d_before)
            return pad(out, room, d_before);
        if (input_ends_after(*this, 0, 0))
            return d_after ? pad(out, room, d_after) : WORK_DONE;
        const int count = std::min(room, available[0]);
        std::copy_n(static_cast<const Complex*>(inputs[0]), count, out);
        consume_each(count);
        return count;
    }

private:
    static int pad(Complex* out, int room, int& left)
    {
        const int count = std::min(room, left);
        std::fill_n(out, count, Complex());
        left -= count;
        return count;
    }

    int d_zeros;
    int d_before = 0;
    int d_after = 0;
};

} // namespace

burst_padder::sptr burst_padder::make(int zeros)
{
    return gnuradio::make_block_sptr<burst_padder_impl>(zeros);
}

} // namespace gr::isac
