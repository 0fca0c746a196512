// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/blocks/ccdm_dematcher.h>
#include <gnuradio/isac/blocks/ccdm_matcher.h>

#include "word_block.h"

#include <gnuradio/isac/core/checks.h>

namespace gr::isac
{
namespace
{

const Ccdm& carrying_bits(const Ccdm& ccdm)
{
    if (ccdm.input_bits() == 0)
        refuse("this composition carries no bits; use longer words with two letters or more");
    return ccdm;
}

class ccdm_matcher_impl : public ccdm_matcher, public word_block<uint8_t, uint8_t>
{
public:
    explicit ccdm_matcher_impl(const Ccdm& ccdm)
        : gr::block("ccdm_matcher", input(), output()),
          word_block(ccdm.input_bits(), ccdm.length()), d_ccdm(ccdm)
    {
    }

private:
    bool convert(Span<const uint8_t> bits, Span<uint8_t> word) override
    {
        d_ccdm.match(bits, word);
        return true;
    }

    Ccdm d_ccdm;
};

class ccdm_dematcher_impl : public ccdm_dematcher, public word_block<uint8_t, uint8_t>
{
public:
    explicit ccdm_dematcher_impl(const Ccdm& ccdm)
        : gr::block("ccdm_dematcher", input(), output()),
          word_block(ccdm.length(), ccdm.input_bits(), "ccdm_failed"), d_ccdm(ccdm)
    {
    }

    uint64_t words() const override { return word_count(); }
    uint64_t failures() const override { return failure_count(); }

private:
    bool convert(Span<const uint8_t> word, Span<uint8_t> bits) override
    {
        return d_ccdm.dematch(word, bits);
    }

    Ccdm d_ccdm;
};

} // namespace

ccdm_matcher::sptr ccdm_matcher::make(const Ccdm& ccdm)
{
    return gnuradio::make_block_sptr<ccdm_matcher_impl>(carrying_bits(ccdm));
}

ccdm_dematcher::sptr ccdm_dematcher::make(const Ccdm& ccdm)
{
    return gnuradio::make_block_sptr<ccdm_dematcher_impl>(carrying_bits(ccdm));
}

} // namespace gr::isac
