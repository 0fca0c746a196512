// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/link/receiver.h>

#include <algorithm>
#include <functional>

namespace gr::isac
{

std::vector<float> Frame::antenna_snrs_db() const
{
    std::vector<float> snrs(antennas.size());
    std::transform(antennas.begin(), antennas.end(), snrs.begin(),
                   std::mem_fn(&AntennaReport::snr_db));
    return snrs;
}

std::vector<int> Frame::dead_antennas() const
{
    std::vector<int> dead;
    for (int m = 0; m < static_cast<int>(antennas.size()); ++m)
        if (antennas[m].dead)
            dead.push_back(m);
    return dead;
}

bool Frame::moves() const
{
    return std::any_of(motions.begin(), motions.end(), std::mem_fn(&Motion::moves));
}

std::vector<std::pair<const char*, double>> Frame::corrections(double sample_rate) const
{
    const FrontEndReport& found = burst.front_end;
    std::vector<std::pair<const char*, double>> list;
    const auto add = [&](bool made, const char* name, double value) {
        if (made)
            list.emplace_back(name, value);
    };
    add(found.mirrored, "mirrored", 1);
    add(found.image > 0, "image_db", 20 * std::log10(found.image));
    add(found.tones > 0, "tones", found.tones);
    add(found.tones > 0, "tone_db", 10 * std::log10(found.tone_power + 1e-30));
    add(found.tones > 0, "tone_hz", found.tone_frequency * sample_rate);
    add(found.clock_error != 0, "resampled_ppm", found.clock_error * 1e6);
    // Rounding moves a gain that stands still.
    add(gain_swing > 1.01F, "gain_swing_db", 10 * std::log10(gain_swing));
    add(hit_share > 0, "hit_share", hit_share);
    double spread = 0;
    for (const Motion& motion : motions)
        spread = std::max(spread, motion.moves() ? motion.doppler_spread : 0);
    add(moves(), "doppler_spread_hz", spread * sample_rate);
    add(decoded.retries > 0, "retries", decoded.retries);
    // A channel that moves looks a little like interference.
    add(rejection > (moves() ? 4 : 1.25), "rejected_db", 10 * std::log10(rejection));
    return list;
}

} // namespace gr::isac
