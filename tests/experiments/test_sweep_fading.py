"""Sweeps over channels that fade, and over a user's own."""

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.experiments import sweep
from gnuradio.isac.theory import rates

SMALL = {"ofdm.fft_size": 128, "ofdm.payload_symbols": 8}
UNCODED = isac.Profile.load("qpsk", SMALL | {"scheme.bits_per_symbol": 2})


def test_a_model_gives_the_error_rate_of_rayleigh_fading():
    vary = {"channel.delay_spread_s": "0,300ns"}
    options = {"channel": {"multipath": "tdl-b"}, "errors": 10**6, "frames": 500, "workers": 1}
    flat, spread = sweep(UNCODED, 10, vary=vary, **options)
    for row in (flat, spread):
        # The decoder's few pilots add some errors of their own.
        assert row["ber_low"] / 1.1 < (1 - np.sqrt(5 / 6)) / 2 < row["ber_high"] < 0.07
    # A flat channel fades as a whole, and so leaves some frames without an error.
    assert flat["fer"] < 0.9 < spread["fer"]


def test_speed_and_doppler_are_axes_of_the_command(gr_isac):
    options = ["--profile", "qpsk", "--snr", 25, "--multipath", "tdl-a30", "--rician", -9]
    options += ["--frames", 3, "--metric", "fer", "--json"]
    speeds = ["--vary", "channel.speed_mps=3.6km/h,20000"]
    slow, fast = gr_isac("sweep", *options, *speeds, "--level", "link").json["points"]
    assert (slow["channel.speed_mps"], slow["fer"], fast["fer"]) == (1, 0, 1)
    assert "use the level 'link'" in gr_isac("sweep", *options, "--doppler", 5).stderr


@pytest.mark.parametrize(("level", "shift"), [("symbol", 7), ("link", 7)])
def test_gmi_weighs_each_data_cell(level, shift):
    profile, taps = isac.Profile.load("qam64", {"ofdm.pilot_shift": shift}), {0: 1, 5: 0.7j}
    powers = abs(isac.Channel(profile, multipath=taps).frequency_response()) ** 2
    levels_db = 15 + 10 * np.log10(np.quantile(powers, np.arange(0.5, 12) / 12) / powers.mean())
    expected = np.mean([rates.gmi(profile.scheme.points(), snr_db) for snr_db in levels_db])
    (row,) = sweep(profile, 15, channel={"multipath": taps}, metrics="gmi", level=level, frames=2)
    assert row["gmi"] == pytest.approx(expected, abs=0.06)


def test_frames_fall_evenly_over_a_users_paths(tmp_path):
    # The path is blocked for the last quarter of the time.
    isac.Paths([0], [1, 1, 0, 0], [0, 2.999, 3, 4]).save(tmp_path / "drive.npz")
    channel = {"multipath": str(tmp_path / "drive.npz")}
    options = {"channel": channel, "metrics": "fer", "frames": 200, "output": tmp_path / "out.csv"}
    (row,) = sweep(UNCODED, 25, level="link", **options)
    assert 0.15 < row["fer_low"] < 0.25 < row["fer_high"] < 0.4
    assert sweep(UNCODED, 25, level="link", **options) == [row]
    isac.Paths([0], [1, 1, 0, 0], [0, 1.999, 2, 4]).save(tmp_path / "drive.npz")
    with pytest.raises(ValueError, match="other settings"):
        sweep(UNCODED, 25, level="link", **options)
    with pytest.raises(ValueError, match="use the level 'link'"):
        sweep(UNCODED, 25, channel=channel)


def test_a_function_is_a_channel_and_its_sweep_resumes(tmp_path):
    def blocking(share):
        return lambda samples, rng: samples * (rng.random() > share)

    options = {"level": "link", "metrics": "fer", "frames": 100}
    stored = options | {"output": tmp_path / "out.csv"}
    (row,) = sweep(UNCODED, 25, channel=blocking(0.5), workers=3, **stored)
    assert 0.3 < row["fer_low"] < 0.5 < row["fer_high"] < 0.7
    assert sweep(UNCODED, 25, channel={"function": blocking(0.5)}, workers=1, **options) == [row]
    assert sweep(UNCODED, 25, channel=blocking(0.5), **stored) == [row]
    with pytest.raises(ValueError, match="other settings"):
        sweep(UNCODED, 25, channel=blocking(0.1), **stored)
