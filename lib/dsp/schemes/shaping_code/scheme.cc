// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/shaping_code/scheme.h>

namespace gr::isac
{

ShapingCodeScheme::ShapingCodeScheme(const FrameLayout& layout, const ShapedBicm& codec,
                                     const Schedule& schedule)
    : PilotScheme(layout), d_codec(codec), d_schedule(schedule),
      d_coder(codec.code(), codec.symbols(), pilots().data_symbols()),
      d_word_symbols(codec.symbols()), d_word_noise_var(codec.symbols())
{
}

std::shared_ptr<Scheme> ShapingCodeScheme::clone() const
{
    return std::make_shared<ShapingCodeScheme>(*this);
}

int ShapingCodeScheme::place(int word, int symbol) const
{
    // The turns start one word later each time, as a word would otherwise keep to the same
    // subcarriers where the words divide a row.
    const int words = static_cast<int>(d_coder.words().size());
    return symbol * words + (word + symbol) % words;
}

void ShapingCodeScheme::map_word(const BlockCoder::Word& word, Span<const std::uint8_t> bits)
{
    d_codec.map(d_coder.encode_word(word, &bits[word.first_bit]), d_word_symbols);
    for (int i = 0; i < word.symbols; ++i)
        d_symbols[place(word.index, i)] = d_word_symbols[i];
}

int ShapingCodeScheme::encode(Span<const std::uint8_t> bits, int mode, Span<Complex> rows)
{
    check_size("bits", bits.size(), capacity_bits(mode));
    for (const auto& word : d_coder.words())
        map_word(word, bits);
    const int used = static_cast<int>(d_coder.words().size()) * d_codec.symbols();
    std::copy(d_symbols.begin(), d_symbols.end() - used, d_symbols.begin() + used);
    pilots().insert(d_symbols, rows);
    return 0;
}

void ShapingCodeScheme::decode(const Observation& observation, Decoded& decoded)
{
    check_size("bits", decoded.bits.size(), capacity_bits(observation.mode));
    const auto decode_word = [&](const auto& word, LdpcCode* code, Span<std::uint8_t> bits) {
        for (int i = 0; i < word.symbols; ++i) {
            const int from = place(word.index, i);
            d_word_symbols[i] = decoded.symbols[from];
            d_word_noise_var[i] = d_noise_var[from];
        }
        return d_codec.decode(*code, d_word_symbols, d_word_noise_var, bits, d_schedule);
    };
    const auto decode = [&](Attempt attempt) {
        return d_coder.decode_words(decoded.bits, attempt, decode_word);
    };
    const auto rebuild = [&] {
        std::fill(d_symbols.begin(), d_symbols.end(), 0);
        for (const auto& word : d_coder.words())
            if (d_coder.has_passed(word))
                map_word(word, decoded.bits);
    };
    decode_in_attempts(observation, decoded, d_coder, std::cref(decode), std::cref(rebuild));
}

// The symbols that no word fills repeat the first ones.
void ShapingCodeScheme::describe_bits(const Observation&, const Decoded& decoded, CodedBits& coded)
{
    std::vector<std::uint16_t> labels(d_symbols.size()), word_labels(d_codec.symbols());
    for (const auto& word : d_coder.words()) {
        d_codec.encode_labels(
            Span<const std::uint8_t>(decoded.bits).subspan(word.first_bit, word.bits), word_labels);
        for (int i = 0; i < word.symbols; ++i)
            labels[place(word.index, i)] = word_labels[i];
    }
    const int used = static_cast<int>(d_coder.words().size()) * d_codec.symbols();
    std::copy(labels.begin(), labels.end() - used, labels.begin() + used);
    std::vector<float> llr(labels.size() * d_codec.constellation().bits());
    d_codec.demapper().planes(decoded.symbols, d_noise_var, llr);
    coded.assign(llr, labels);
}

} // namespace gr::isac
