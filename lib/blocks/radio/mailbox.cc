// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/blocks/radio.h>

#include <gnuradio/io_signature.h>

#include <deque>
#include <mutex>

namespace gr::isac
{
namespace
{

class mailbox_impl : public mailbox
{
public:
    explicit mailbox_impl(std::size_t capacity)
        : gr::block("mailbox", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_capacity(capacity)
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { keep(message); });
    }

    // The scheduler may end a block that still has messages in its queue.
    bool stop() override
    {
        while (const pmt::pmt_t message = delete_head_nowait(d_port))
            keep(message);
        return true;
    }

    std::vector<pmt::pmt_t> take() override
    {
        const std::lock_guard lock(d_mutex);
        std::vector<pmt::pmt_t> messages(d_messages.begin(), d_messages.end());
        d_messages.clear();
        return messages;
    }

private:
    void keep(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        d_messages.push_back(message);
        if (d_messages.size() > d_capacity)
            d_messages.pop_front();
    }

    const pmt::pmt_t d_port = pmt::mp("in");
    std::size_t d_capacity;
    std::mutex d_mutex;
    std::deque<pmt::pmt_t> d_messages;
};

} // namespace

mailbox::sptr mailbox::make(std::size_t capacity)
{
    return gnuradio::make_block_sptr<mailbox_impl>(capacity);
}

} // namespace gr::isac
