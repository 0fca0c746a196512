// SPDX-License-Identifier: GPL-3.0-or-later
// A program of a user's: it links the installed library, and decodes a word with an error.
#include <gnuradio/isac/fec/ldpc.h>

#include <vector>

int main()
{
    auto code = gr::isac::LdpcCode::nr(960, 1440);
    std::vector<std::uint8_t> bits(960, 1), codeword(1440), decoded(960);
    code.encode(bits, codeword);
    std::vector<float> llr;
    for (const auto bit : codeword)
        llr.push_back(bit ? 4 : -4);
    llr[7] = -llr[7];
    return code.decode(llr, decoded).converged && decoded == bits ? 0 : 1;
}
