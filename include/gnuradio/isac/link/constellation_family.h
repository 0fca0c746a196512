// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/link/scheme.h>
#include <gnuradio/isac/mapping/demapper.h>
#include <gnuradio/isac/shaping/pas.h>

namespace gr::isac
{

/// Coded modulation with one mode for each member of a family of constellations.
///
/// The live controls are "kurtosis", the limit, and "snr_db", what the link has. The mode is the
/// member of the highest rate that keeps to the one and decodes at the other.
class ConstellationFamily : public Scheme
{
public:
    struct Member {
        Constellation constellation;
        int shaped_bits;
        double bits_per_symbol;
        /// The least limit that it keeps to, and the SNR from which it decodes.
        double kurtosis;
        double snr_db;
    };

    ConstellationFamily(const FrameLayout& layout, const std::vector<Member>& members,
                        double kurtosis, double snr_db, const std::string& demapper,
                        int iterations);

    /// The mode for these controls. It refuses them if no member fits.
    static int choose(const std::vector<Member>& members, double kurtosis, double snr_db);

    std::shared_ptr<Scheme> clone() const override;
    int modes() const override { return static_cast<int>(d_coders.size()); }
    int mode() const override { return d_mode; }
    int capacity_bits(int mode) const override;
    void set_control(const std::string& name, double value) override;
    int encode(Span<const std::uint8_t> bits, int mode, Span<Complex> rows) override;
    void decode(const Observation& observation, Decoded& decoded) override;

private:
    struct Coder {
        Pas pas;
        Demapper demapper;
    };

    std::shared_ptr<const std::vector<Member>> d_members;
    double d_kurtosis;
    double d_snr_db;
    int d_mode;
    int d_iterations;
    std::vector<Coder> d_coders;
    /// The modes share these, which are most of a scheme's memory.
    Equaliser d_equaliser;
    std::vector<Complex> d_points;
    std::vector<float> d_noise_var;
    std::vector<float> d_llr;
};

} // namespace gr::isac
