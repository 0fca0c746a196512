// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/block_registry.h>

#include <chrono>
#include <map>

namespace gr::isac
{

/// Watches the queues that a message port feeds, since GNU Radio sets them no limit.
///
/// A subscriber that has taken nothing for two seconds may have ended, or may be waiting for the
/// sender. It does not count until it has caught up, so waiting on this cannot deadlock.
class Backlog
{
public:
    static constexpr std::chrono::milliseconds pause{1};

    Backlog(gr::basic_block& sender, pmt::pmt_t port) : d_sender(sender), d_port(std::move(port)) {}

    void count_message() { ++d_sent; }

    /// Whether a subscriber that is at work has more than `most` messages waiting.
    bool is_over(std::size_t most)
    {
        bool over = false;
        const auto now = Clock::now();
        for (auto rest = d_sender.message_subscribers(d_port); pmt::is_pair(rest);
             rest = pmt::cdr(rest)) {
            const auto subscriber = global_block_registry.block_lookup(pmt::caar(rest));
            const pmt::pmt_t port = pmt::cdar(rest);
            const std::size_t waiting = subscriber->nmsgs(port);
            const std::int64_t taken = d_sent - static_cast<std::int64_t>(waiting);
            const auto [entry, is_new] = d_progress.try_emplace({subscriber->unique_id(), port});
            Progress& progress = entry->second;
            const bool was_at_work = progress.checked - progress.moved < patience;
            if (is_new || waiting <= most || (was_at_work && taken > progress.taken))
                progress.moved = now;
            progress.taken = taken;
            progress.checked = now;
            over = over || (waiting > most && now - progress.moved < patience);
        }
        return over;
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::seconds patience{2};

    struct Progress {
        std::int64_t taken = 0;
        Clock::time_point moved;
        Clock::time_point checked;
    };

    gr::basic_block& d_sender;
    pmt::pmt_t d_port;
    std::int64_t d_sent = 0;
    std::map<std::pair<long, pmt::pmt_t>, Progress> d_progress;
};

} // namespace gr::isac
