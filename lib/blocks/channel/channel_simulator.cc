// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/streaming.h"

#include <gnuradio/isac/blocks/channel_simulator.h>

#include <gnuradio/io_signature.h>

#include <deque>
#include <mutex>

namespace gr::isac
{
namespace
{

class channel_simulator_impl : public channel_simulator
{
public:
    explicit channel_simulator_impl(const ChannelConfig& config)
        : gr::block("channel_simulator", io_signature::make(1, 1, sizeof(Complex)),
                    io_signature::make(static_cast<int>(config.antennas.size()),
                                       static_cast<int>(config.antennas.size()), sizeof(Complex))),
          d_channel(config), d_outputs(d_channel.antennas())
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_noise_var(double noise_var) override
    {
        const std::lock_guard lock(d_mutex);
        d_channel.set_noise_var(noise_var);
    }

    // Any start, also after unlock(), finds the buffers empty. Samples held from before would delay
    // the output against whatever passes this block by, such as a radar's reference.
    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_channel.finished() || d_consumed || d_produced) {
            d_channel.restart();
            d_tags.clear();
            d_consumed = d_produced = 0;
        }
        return true;
    }

    // Asking for no input is what makes the scheduler call once more after the input has ended.
    void forecast(int, gr_vector_int& required) override
    {
        const bool ended = input_ends_after(*this, 0, 0);
        const std::lock_guard lock(d_mutex);
        required[0] = ended || d_channel.ready() ? 0 : 1;
    }

    int general_work(int capacity, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const bool ended = input_ends_after(*this, 0, 0);
        const std::lock_guard lock(d_mutex);
        if (ended)
            d_channel.finish();
        if (d_channel.finished() && !d_channel.ready())
            return WORK_DONE;
        const auto count = static_cast<std::size_t>(d_channel.finished() ? 0 : available[0]);
        for (std::size_t antenna = 0; antenna < d_outputs.size(); ++antenna)
            d_outputs[antenna] = static_cast<Complex*>(outputs[antenna]);
        const auto [consumed, produced] =
            d_channel.process({static_cast<const Complex*>(inputs[0]), count},
                              {d_outputs.data(), d_outputs.size()}, capacity);
        move_tags(static_cast<std::int64_t>(consumed), static_cast<std::int64_t>(produced));
        consume_each(static_cast<int>(consumed));
        return static_cast<int>(produced);
    }

private:
    void move_tags(std::int64_t consumed, std::int64_t produced)
    {
        get_tags_in_window(d_new_tags, 0, 0, consumed);
        for (auto& tag : d_new_tags) {
            const auto index = d_consumed + static_cast<std::int64_t>(tag.offset - nitems_read(0));
            // Rounding down keeps the last sample's tag inside the output.
            tag.offset = static_cast<std::uint64_t>(d_channel.output_position(index));
            d_tags.push_back(tag);
        }
        for (; !d_tags.empty(); d_tags.pop_front()) {
            auto& tag = d_tags.front();
            const auto position = static_cast<std::int64_t>(tag.offset) - d_produced;
            if (position >= produced)
                break;
            tag.offset = nitems_written(0) + position;
            for (unsigned port = 0; port < d_outputs.size(); ++port)
                add_item_tag(port, tag);
        }
        d_consumed += consumed;
        d_produced += produced;
    }

    std::mutex d_mutex;
    Channel d_channel;
    std::vector<Complex*> d_outputs;
    std::int64_t d_consumed = 0;
    std::int64_t d_produced = 0;
    std::vector<tag_t> d_new_tags;
    std::deque<tag_t> d_tags; ///< waiting for their samples, with offsets in the output stream
};

} // namespace

channel_simulator::sptr channel_simulator::make(const ChannelConfig& config)
{
    return gnuradio::make_block_sptr<channel_simulator_impl>(config);
}

} // namespace gr::isac
