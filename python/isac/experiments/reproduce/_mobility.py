"""Links that move."""

from functools import partial

import numpy as np

from ...links.receiver import Receiver
from ...links.transmitter import Transmitter
from ...profile import Profile
from ...sim import Channel
from ._frame import Data, Jobs, Report, Row, Table, column, spread, where
from ._link import IMPAIRED
from ._moving import FRAMES, TDL_C, Run, needed_db, with_margin

_LOSSES = (("gpas", 100), ("gpas", 650), ("mobile", 650), ("mobile", 2500))
_DOPPLERS_HZ = (25, 100, 250, 650, 1300, 2500)
_FILE_SNR_DB = 20


def errors(
    name: str, doppler_hz: float, seed: int, frames: int, step_db: float, antennas: int = 1
) -> Row:
    run = Run(Profile.load(name).with_antennas(antennas), doppler_hz, seed, frames)
    row = {"profile": name, "doppler_hz": doppler_hz, "frames": frames}
    return row | {"ours": run.losses(step_db), "told": run.losses_if_told(step_db)}


def arriving_share(profile: Profile, settings: Row, files: int, frames: int) -> Row:
    """The ``size`` of files of so many frames, and the ``share`` of their bytes that arrives."""
    receiver, size, arrived = Receiver(profile), frames * Transmitter(profile).capacity, 0
    for seed in range(files):
        data = np.random.default_rng(seed).bytes(size)
        channel = Channel(profile, seed=seed, **settings | IMPAIRED)
        for frame in receiver(channel(Transmitter(profile)(data))):
            arrived += len(frame.data) * (frame.data == data[frame.offset :][: len(frame.data)])
    return {"size": size, "share": arrived / (files * size)}


def delivery(name: str, doppler_hz: float, follows: bool, files: int, frames: int) -> Row:
    profile = Profile.load(name, {"receiver.motion": follows})
    channel = TDL_C | {"snr_db": _FILE_SNR_DB, "doppler_hz": doppler_hz}
    row = {"profile": name, "doppler_hz": doppler_hz, "follows": follows, "files": files}
    return row | arriving_share(profile, channel, files, frames)


def jobs(quick: bool) -> Jobs:
    runs, frames, step_db = (1, 3, 4.0) if quick else (40, FRAMES, 0.5)
    return {
        "errors": [
            partial(errors, name, doppler_hz, seed, frames, step_db)
            for name, doppler_hz in _LOSSES
            for seed in range(runs)
        ],
        "files": [
            partial(delivery, name, doppler_hz, follows, *((1, 2) if quick else (10, 100)))
            for name, follows in (("gpas", False), ("gpas", True), ("mobile", True))
            for doppler_hz in _DOPPLERS_HZ
        ],
    }


def loss_cells(runs: list[Row]) -> Row:
    told, ours = (needed_db(column(runs, key), runs[0]["frames"]) for key in ("told", "ours"))
    with np.errstate(invalid="ignore"):
        loss = ours - told
    return {
        "profile": f"`{runs[0]['profile']}`",
        "Doppler, Hz": f"{runs[0]['doppler_hz']:g}",
        "if told the channel": spread(*with_margin(told)),
        "our receiver needs more by": spread(*with_margin(loss)),
    }


def report(data: Data) -> Report:
    cases = [where(data["errors"], profile=name, doppler_hz=hertz) for name, hertz in _LOSSES]
    files = data["files"]
    yield (
        "The channel is TDL-C with 100 ns of delay spread, and the SNR is its mean. At 5.4 GHz, "
        "100 Hz of Doppler is 20 km/h. Our receiver is told nothing, and also meets a carrier "
        "offset of 108 kHz, a clock that is 20 ppm off, a fractional delay and DC. It is compared "
        "with its own demapper and decoder, which have none of these and are told the timing, the "
        "channel of every cell, and the variance of noise and inter-carrier interference. That "
        "receiver takes the interference as noise, and ours cancels it when a codeword fails."
    )
    yield Table(
        "losses",
        f"The SNR for 10% frame errors, in dB, from {len(cases[0])} runs of "
        f"{cases[0][0]['frames']} frames. Each run has its own fading, and a receiver that starts "
        "with no knowledge of it.",
        [loss_cells(runs) for runs in cases],
    )
    yield Table(
        "files",
        f"The share that arrives of {files[0]['files']} files of {files[0]['size']:,} bytes, at "
        f"{_FILE_SNR_DB} dB and each Doppler shift.",
        [
            {"profile": f"`{name}`" + ("" if follows else " with `receiver.motion` off")}
            | {
                f"{row['doppler_hz']:g} Hz": f"{row['share']:.1%}"
                for row in where(files, profile=name, follows=follows)
            }
            for name, follows in dict.fromkeys((row["profile"], row["follows"]) for row in files)
        ],
    )
