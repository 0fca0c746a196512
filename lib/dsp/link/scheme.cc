// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/link/scheme.h>

namespace gr::isac
{

void equalise(Equaliser& equaliser, const Observation& observation, Decoded& decoded,
              Span<float> symbol_noise_var)
{
    decoded.symbols.resize(equaliser.pilots().data_symbols());
    if (observation.tracked) {
        decoded.evm = equaliser.divide(*observation.tracked, decoded.symbols, symbol_noise_var);
        return;
    }
    const auto tracking =
        equaliser.process(observation.rows, observation.channel, observation.noise_var,
                          decoded.symbols, symbol_noise_var);
    decoded.noise_var = tracking.noise_var;
    decoded.evm = tracking.evm;
    decoded.clock_error = tracking.clock_error;
}

void PilotScheme::decode_in_attempts(const Observation& observation, Decoded& decoded,
                                     const BlockCoder& coder,
                                     const std::function<BlockResult(Attempt)>& decode,
                                     const std::function<void()>& rebuild)
{
    equalise(d_equaliser, observation, decoded, d_noise_var);
    const bool moves =
        observation.tracked ? observation.track_again != nullptr : d_equaliser.moves();
    // A word beyond a failed one may still decode, and bound the channel from its other side.
    const int patience = observation.thorough ? Attempt::endless : 3;
    decoded.iterations = static_cast<float>(
        decode(moves ? Attempt(patience, 0) : Attempt(!observation.thorough)).iterations);
    decoded.retries = 0;
    for (std::size_t known = 0;
         moves && coder.passed() > known && coder.passed() < coder.words().size();) {
        known = coder.passed();
        rebuild();
        d_sent.resize(layout().payload_size());
        pilots().insert(d_symbols, d_sent);
        if (observation.tracked)
            observation.track_again(d_sent);
        const Cells cells = observation.tracked
                                ? *observation.tracked
                                : d_equaliser.refine(observation.rows, observation.channel, d_sent);
        decoded.evm = d_equaliser.divide(cells, decoded.symbols, d_noise_var);
        decode(Attempt(patience, ++decoded.retries));
    }
}

void Scheme::set_control(const std::string& name, double)
{
    refuse("this profile's scheme has no live control '", name, "'; use a profile that has it");
}

} // namespace gr::isac
