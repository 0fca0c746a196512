// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/mapping/constellation.h>
#include <gnuradio/sync_decimator.h>

#include <string>

namespace gr::isac
{

/// Bytes to a constellation's points, which have unit mean power under its probabilities.
class shaped_mapper : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<shaped_mapper>;

    /// `input` is "bits", one to a byte and most significant first, or "labels", one to a byte.
    static sptr make(const Constellation& constellation, const std::string& input = "bits");

    /// Takes another constellation of the same size, also while running.
    virtual void set_constellation(const Constellation& constellation) = 0;
};

} // namespace gr::isac
