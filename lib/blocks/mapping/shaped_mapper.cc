// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/isac/blocks/shaped_mapper.h>
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/mapping/mapper.h>

namespace gr::isac
{
namespace
{

class shaped_mapper_impl : public shaped_mapper
{
public:
    shaped_mapper_impl(const Constellation& constellation, bool takes_bits)
        : sync_decimator("shaped_mapper", io_signature::make(1, 1, sizeof(std::uint8_t)),
                         io_signature::make(1, 1, sizeof(Complex)),
                         takes_bits ? constellation.bits() : 1),
          d_mapper(constellation), d_size(constellation.size()), d_takes_bits(takes_bits)
    {
    }

    void set_constellation(const Constellation& constellation) override
    {
        check_size("the new constellation", constellation.size(), d_size);
        const gr::thread::scoped_lock lock(d_setlock);
        d_mapper = Mapper(constellation);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const Span<const std::uint8_t> bytes(static_cast<const std::uint8_t*>(inputs[0]),
                                             count * decimation());
        const Span<Complex> symbols(static_cast<Complex*>(outputs[0]), count);
        const gr::thread::scoped_lock lock(d_setlock);
        if (d_takes_bits)
            d_mapper.from_bits(bytes, symbols);
        else
            d_mapper.from_labels(bytes, symbols);
        return count;
    }

private:
    Mapper d_mapper;
    int d_size;
    bool d_takes_bits;
};

} // namespace

shaped_mapper::sptr shaped_mapper::make(const Constellation& constellation,
                                        const std::string& input)
{
    if (input != "bits" && input != "labels")
        refuse("input is '", input, "'; it must be bits or labels");
    if (input == "labels" && constellation.bits() > 8)
        refuse("labels of ", constellation.bits(), " bits do not fit in a byte; use input 'bits'");
    return gnuradio::make_block_sptr<shaped_mapper_impl>(constellation, input == "bits");
}

} // namespace gr::isac
