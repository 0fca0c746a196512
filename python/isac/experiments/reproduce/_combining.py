"""What several antennas give the link."""

from functools import partial

import numpy as np

from ...links.receiver import Receiver
from ...links.transmitter import Transmitter
from ...profile import Profile
from ._frame import Data, Jobs, Report, Row, Table, distinct, one, spread, where
from ._link import IMPAIRED
from ._mobility import arriving_share, errors, loss_cells
from ._moving import FRAMES
from ._tools import arrives, mean_margin, thresholds

_SCHEMES = ("gpas", "qpsk", "wifi-20", "trellis-isl", "shaping-code", "apfbm")
_ARRAYS: dict[str, tuple[int, Row]] = {
    "1": (1, {}),
    "2": (2, {}),
    "4": (4, {}),
    "8": (8, {}),
    "4, the first unplugged": (4, {"dead_antennas": (0,)}),
}
_FADING = (("gpas", 100), ("mobile", 650))
_JAMMERS = ((10, 30), (30, 30), (10, 10), (10, 5))
_JAMMED_SNR_DB = 15


def needs(name: str, array: str, count: int) -> Row:
    antennas, faults = _ARRAYS[array]
    profile = Profile.load(name).with_antennas(antennas)
    transmitter, receiver = Transmitter(profile), Receiver(profile)
    frames, channel = [transmitter.idle() for _ in range(count)], IMPAIRED | faults
    snr_db = thresholds(
        lambda n, snr: arrives(receiver, frames[n], snr, seed=n, angle_deg=20, **channel), count
    )
    return {"profile": name, "array": array, "snr_db": snr_db}


def jammed(antennas: int, rejects: bool, jammer_db: float, angle_deg: float, files: int) -> Row:
    profile = Profile.load("gpas", {"array.antennas": antennas, "receiver.rejection": rejects})
    channel = {"snr_db": _JAMMED_SNR_DB, "jammer_db": jammer_db, "jammer_angle_deg": angle_deg}
    row = {"antennas": antennas, "rejects": rejects, "files": files}
    return row | channel | arriving_share(profile, channel, files, 4 * files)


def jobs(quick: bool) -> Jobs:
    runs, frames, step_db = (1, 3, 4.0) if quick else (20, FRAMES, 0.5)
    return {
        "awgn": [
            partial(needs, name, array, 2 if quick else 12)
            for name in _SCHEMES[: 1 if quick else None]
            for array in _ARRAYS
        ],
        "fading": [
            partial(errors, name, doppler_hz, seed, frames, step_db, 4)
            for name, doppler_hz in _FADING
            for seed in range(runs)
        ],
        "jammed": [
            partial(jammed, *receiver, *jammer, 1 if quick else 5)
            for receiver in ((4, False), (2, True), (4, True))
            for jammer in _JAMMERS
        ],
    }


def _gains(rows: list[Row]) -> Row:
    alone = one(rows, array="1")["snr_db"]
    return {"profile": f"`{rows[0]['profile']}`", "one needs": spread(*mean_margin(alone))} | {
        f"gain of {row['array']}": spread(*mean_margin(np.subtract(alone, row["snr_db"])))
        for row in rows[1:]
    }


def report(data: Data) -> Report:
    awgn, fading, files = data["awgn"], data["fading"], data["jammed"]
    yield (
        "The antennas lie on a line, half a wavelength apart, and the SNR is that of each. The "
        "receiver is told nothing, and also meets a carrier offset of 108 kHz, a clock that is "
        "20 ppm off, a fractional delay and DC."
    )
    yield Table(
        "gains",
        f"Means over {len(awgn[0]['snr_db'])} frames of the least SNR at which each arrives on "
        "AWGN, in dB. Each frame comes alone, from 20 degrees, and must first be found. Ideal "
        "gains are 3.01, 6.02, 9.03 and 4.77 dB.",
        [_gains(where(awgn, profile=name)) for name in distinct(awgn, "profile")],
    )
    yield Table(
        "fading",
        "The SNR for 10% frame errors with four antennas, each with its own TDL-C of 100 ns, in "
        f"dB, from {len(fading) // len(_FADING)} runs of {fading[0]['frames']} frames. The "
        "receiver that is told the channel combines the antennas with their true gains.",
        [loss_cells(where(fading, profile=name)) for name, _ in _FADING],
    )
    yield Table(
        "jammer",
        f"The share that arrives of {files[0]['files']} files of {files[0]['size']:,} bytes with "
        f"`gpas` at {_JAMMED_SNR_DB} dB, beside a noise jammer that is so much stronger than the "
        "signal and so far from it.",
        [
            {"antennas": f"{antennas}" + ("" if rejects else ", with `receiver.rejection` off")}
            | {
                f"{row['jammer_db']:g} dB, {row['jammer_angle_deg']:g}°": f"{row['share']:.0%}"
                for row in where(files, antennas=antennas, rejects=rejects)
            }
            for antennas, rejects in dict.fromkeys((r["antennas"], r["rejects"]) for r in files)
        ],
    )
