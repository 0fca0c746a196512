"""What a short preamble and header cost."""

from functools import partial

import numpy as np

from ...links.receiver import Receiver
from ...links.transmitter import Transmitter
from ...profile import Profile
from ._frame import Data, Jobs, Report, Row, Table, column, distinct, one, spread
from ._link import IMPAIRED
from ._tools import arrives, noise, quantile_margin, thresholds

_CHANNELS = ("awgn", "tgn-c")
_LONG = (32, 18)
# The symbols of preamble and header that each scheme is tried with, beside the long form.
_FORMS = {"gpas": [(4, 4), (2, 3)], "qpsk": [(4, 4), (6, 8)]}
_ARRIVING = 0.9
_NOISE_BLOCK = 1_000_000


def _profile(scheme: str, preamble: int, header: int) -> Profile:
    keys = {"ofdm.preamble_symbols": preamble, "ofdm.header_symbols": header}
    return Profile.load("wifi-20", keys | {"scheme": Profile.load(scheme).to_dict()["scheme"]})


def needs(scheme: str, channel: str, preamble: int, header: int, count: int) -> Row:
    """The least SNR at which each frame arrives. Frame n has the same channel in every form."""
    profile = _profile(scheme, preamble, header)
    transmitter, receiver = Transmitter(profile, stream_id=1), Receiver(profile)
    frames = [transmitter.idle() for _ in range(count)]
    impaired = IMPAIRED | {"multipath": None if channel == "awgn" else channel}
    found = thresholds(lambda n, snr: arrives(receiver, frames[n], snr, seed=n, **impaired), count)
    row = {"scheme": scheme, "channel": channel, "preamble": preamble, "header": header}
    return row | {"frames": count, "snr_db": quantile_margin(found, _ARRIVING)}


def false_alarms(preamble: int, blocks: int) -> Row:
    receiver, rng = Receiver(_profile("gpas", preamble, 4)), np.random.default_rng(preamble)
    found = sum(len(receiver.process(noise(rng, (_NOISE_BLOCK,)))) for _ in range(blocks))
    return {"preamble": preamble, "samples": blocks * _NOISE_BLOCK, "found": found}


def jobs(quick: bool) -> Jobs:
    return {
        "needs": [
            partial(needs, scheme, channel, *form, 10 if quick else 600)
            for scheme, forms in _FORMS.items()
            for channel in _CHANNELS
            for form in (_LONG, *forms)
        ],
        "noise": [partial(false_alarms, preamble, 1 if quick else 200) for preamble in (2, 4)],
    }


def report(data: Data) -> Report:
    yield (
        "The frames are those of `wifi-20`, with 32 payload symbols, and with its own scheme "
        "`gpas` or that of `qpsk`. The profile itself has 4 + 4 symbols of preamble and header, "
        "and the long form that its grid would have by default has 32 + 18. Each frame arrives "
        "alone, with a carrier offset of 108 kHz, a clock that is 20 ppm off, a fractional delay "
        "and DC. On TGn model C every frame has its own channel."
    )
    rows = []
    for scheme, forms in _FORMS.items():
        for preamble, header in (_LONG, *forms):
            row = {
                "scheme": f"`{scheme}`",
                "preamble + header": f"{preamble} + {header}",
                "share of the frame": f"{(preamble + header) / (preamble + header + 32):.0%}",
            }
            for channel in _CHANNELS:
                case = {"scheme": scheme, "channel": channel}
                snr_db = one(data["needs"], **case, preamble=preamble, header=header)["snr_db"]
                long_db = one(data["needs"], **case, preamble=_LONG[0])["snr_db"]
                cost = spread(snr_db[0] - long_db[0], float(np.hypot(snr_db[1], long_db[1])))
                row[channel] = spread(*snr_db)
                row[f"cost on {channel}"] = "" if preamble == _LONG[0] else cost
            rows.append(row)
    yield Table(
        "needs",
        "The SNR in dB for 10% frame errors, and its excess over the long form's. It is the 90th "
        f"percentile, over {data['needs'][0]['frames']} frames, of the least SNR at which each "
        "arrives.",
        rows,
    )
    (samples,) = distinct(data["noise"], "samples")
    short, longer = column(data["noise"], "found")
    yield (
        f"In {samples:,} samples of noise, the receiver finds {short} frames with a preamble of 2 "
        f"symbols, and {longer} with one of 4."
    )
