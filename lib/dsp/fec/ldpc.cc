// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/fec/ldpc.h>

#include "layered_decoder.h"
#include "nr_code.h"

#include <algorithm>
#include <cmath>

namespace gr::isac
{
namespace
{

/// The encoder keeps each column twice in a row, so that a cyclic shift is an offset.
int doubled_column_bytes(const fec::NrCode& code)
{
    return 2 * code.graph.lifting + fec::row_padding;
}

/// What the copies of a code share.
struct Tables : fec::NrCode {
    Tables(int information_bits, int sent_bits, bool puncture)
        : NrCode(information_bits, sent_bits, puncture)
    {
        for (const auto& sum : parity_sums) {
            auto& offsets = parity_offsets.emplace_back();
            for (const auto& [column, shift] : sum)
                offsets.push_back(column * doubled_column_bytes(*this) + shift);
        }
    }

    const fec::Kernels& kernels = fec::best_kernels();
    std::vector<std::vector<int32_t>> parity_offsets;
};

/// Adds up the LLRs of a word that repeats after sums.size() bits.
void combine_repeats(Span<const float> llr, Span<float> sums)
{
    // Finite, so that opposite infinities cancel.
    constexpr float largest = 1e30F;
    std::fill(sums.begin(), sums.end(), 0.0F);
    for (std::size_t start = 0; start < llr.size(); start += sums.size())
        for (std::size_t i = 0; i < std::min(sums.size(), llr.size() - start); ++i) {
            const float value = llr[start + i];
            sums[i] += std::isnan(value) ? 0.0F : std::clamp(value, -largest, largest);
        }
}

/// An LLR of magnitude L carries at most L/4 bit. So true LLRs whose magnitudes add to less than
/// 4k cannot be decoded, and nothing is lost in taking them for soft values of another scale, such
/// as +-1. This gain lifts them to the 8k or more of a channel on which the code works. It is a
/// power of two, so that the rounding of the sum does not matter.
float gain_for_weak_input(float magnitude_sum, int k)
{
    const float per_bit = magnitude_sum / static_cast<float>(k);
    return per_bit > 1e-30F && per_bit < 4 ? std::ldexp(1.0F, 3 - std::ilogb(per_bit)) : 1;
}

} // namespace

struct LdpcCode::State {
    explicit State(std::shared_ptr<const Tables> shared)
        : code(std::move(shared)), decoder(code->graph),
          doubled_columns(code->graph.columns * doubled_column_bytes(*code)),
          beliefs(code->graph.columns * code->graph.lifting),
          combined(code->n > code->distinct ? code->distinct : 0)
    {
    }

    float quantise(Span<const float> llr, float gain);
    void start_decoding(Span<const float> llr);
    /// Returns false if a bit is a mere guess.
    bool decide(Span<uint8_t> bits);

    std::shared_ptr<const Tables> code;
    fec::LayeredDecoder decoder;
    std::vector<uint8_t> doubled_columns;
    std::vector<int8_t> beliefs;
    std::vector<float> combined;
};

float LdpcCode::State::quantise(Span<const float> llr, float gain)
{
    const int systematic = code->k - code->punctured;
    int8_t* parity = &beliefs[code->information_columns * code->graph.lifting];
    return code->kernels.quantise(llr.subspan(0, systematic), gain, &beliefs[code->punctured]) +
           code->kernels.quantise(llr.subspan(systematic), gain, parity);
}

void LdpcCode::State::start_decoding(Span<const float> llr)
{
    if (!combined.empty()) {
        combine_repeats(llr, combined);
        llr = combined;
    }
    // Parity that is not sent keeps the zeros that it was constructed with.
    std::fill_n(beliefs.begin(), code->punctured, 0);
    std::fill(&beliefs[code->k], &beliefs[code->information_columns * code->graph.lifting],
              fec::known_zero);
    const float gain = gain_for_weak_input(quantise(llr, 1), code->k);
    if (gain > 1)
        quantise(llr, gain);
    decoder.start(beliefs.data());
}

bool LdpcCode::State::decide(Span<uint8_t> bits)
{
    decoder.read(code->information_columns, beliefs.data());
    return code->kernels.decide(beliefs.data(), bits);
}

LdpcCode LdpcCode::nr(int k, int n, bool puncture)
{
    return LdpcCode(std::make_unique<State>(std::make_shared<Tables>(k, n, puncture)));
}

int LdpcCode::nr_largest_k(double rate)
{
    return fec::nr_largest_k(rate);
}

LdpcCode::LdpcCode(std::unique_ptr<State> state) : d_state(std::move(state)) {}
LdpcCode::LdpcCode(const LdpcCode& other) : d_state(std::make_unique<State>(*other.d_state)) {}
LdpcCode::LdpcCode(LdpcCode&& other) noexcept = default;
LdpcCode& LdpcCode::operator=(LdpcCode&& other) noexcept = default;
LdpcCode::~LdpcCode() = default;

LdpcCode& LdpcCode::operator=(const LdpcCode& other)
{
    return *this = LdpcCode(other);
}

int LdpcCode::k() const
{
    return d_state->code->k;
}

int LdpcCode::n() const
{
    return d_state->code->n;
}

int LdpcCode::punctured() const
{
    return d_state->code->punctured;
}

void LdpcCode::encode(Span<const uint8_t> bits, Span<uint8_t> codeword)
{
    const Tables& code = *d_state->code;
    check_size("bits", bits.size(), code.k);
    check_size("codeword", codeword.size(), code.n);
    const int lifting = code.graph.lifting;
    const int column_bytes = doubled_column_bytes(code);
    uint8_t* const columns = d_state->doubled_columns.data();

    // Fillers keep the zeros that they were constructed with.
    uint8_t* column = columns;
    for (int start = 0; start < code.k; start += lifting, column += column_bytes) {
        const int count = std::min(lifting, code.k - start);
        std::copy_n(&bits[start], count, column);
        std::copy_n(&bits[start], count, column + lifting);
    }

    uint8_t* out = std::transform(bits.begin() + code.punctured, bits.end(), codeword.begin(),
                                  [](uint8_t bit) { return bit & 1; });
    for (const auto& offsets : code.parity_offsets) {
        code.kernels.add_rows(columns, offsets, lifting, column);
        std::copy_n(column, lifting, column + lifting);
        out = std::copy_n(column, std::min<std::ptrdiff_t>(lifting, codeword.end() - out), out);
        column += column_bytes;
    }
    while (out != codeword.end())
        out = std::copy_n(codeword.begin(),
                          std::min<std::ptrdiff_t>(code.distinct, codeword.end() - out), out);
}

DecodeResult LdpcCode::decode(Span<const float> llr, Span<uint8_t> bits, int max_iterations,
                              bool stop_early)
{
    check_size("llr", llr.size(), n());
    check_size("bits", bits.size(), k());
    check_range("max_iterations", max_iterations, 1, most_iterations);

    d_state->start_decoding(llr);
    for (int iteration = 1; iteration < max_iterations; ++iteration) {
        d_state->decoder.iterate();
        if (stop_early && d_state->decoder.satisfied() && d_state->decide(bits))
            return {iteration, true};
    }
    d_state->decoder.iterate();
    const bool decided = d_state->decide(bits);
    return {max_iterations, decided && d_state->decoder.satisfied()};
}

} // namespace gr::isac
