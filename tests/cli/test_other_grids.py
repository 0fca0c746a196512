"""The commands' checks and hints on grids that are not even around an empty DC."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from scipy import signal

# From 12 to 24 MHz above the carrier.
HIGH = {"ofdm.subcarriers": 201, "ofdm.centre_subcarrier": 300}
SET = [word for key, value in HIGH.items() for word in ("--set", f"{key}={value}")]


def test_info_gives_the_band(gr_isac):
    assert gr_isac("info", "nr-30k", "--json").json["bandwidth_hz"] == pytest.approx(273 * 360e3)
    assert "from 200 to 400 with none empty" in gr_isac("info", "gpas", *SET).stdout


def test_a_narrow_recording_of_a_band_off_centre(gr_isac):
    sent = np.pad(isac.Transmitter(isac.Profile.load("gpas", HIGH))(b"hello"), 3000)
    centred = sent * np.exp(-2j * np.pi * 300 / 1024 * np.arange(len(sent)))
    signal.resample_poly(centred, 1, 4).astype(np.complex64).tofile("narrow.cf32")
    told = ("rx", "narrow.cf32", "got", *SET, "--recorded-rate", "15.36M", "--recorded-frequency")
    assert gr_isac(*told, "5418M").status == 0
    assert Path("got").read_bytes() == b"hello"
    refused = gr_isac(*told, "5400M")
    assert refused.status == 2
    assert "1.2e+07 Hz around 5418000000 Hz" in refused.stderr


@pytest.mark.parametrize(("offset", "hit"), [("18M", True), ("-18M", False), ("5M", False)])
def test_the_lo_is_held_against_the_band_where_it_lies(gr_isac, offset, hit):
    Path("sent").write_bytes(b"hello")
    outcome = gr_isac("tx", "sent", "--usrp", "virtual:x410", *SET, f"--lo-offset={offset}")
    assert outcome.status == 0
    assert ("leakage on a subcarrier" in outcome.stderr) == hit


def test_rx_names_the_profile_that_was_sent(gr_isac):
    isac.Transmitter("wifi-20")(bytes(20_000)).tofile("wifi.cf32")
    assert "profile wifi-20 has such a grid" in gr_isac("rx", "wifi.cf32", "got").stderr
    changed = ("--profile", "wifi-20", "--set", "ofdm.header_symbols=6")
    assert "leave out your changes" in gr_isac("rx", "wifi.cf32", "got", *changed).stderr
