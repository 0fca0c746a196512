"""Choosing a scheme."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from ...links.receiver import Receiver
from ...links.transmitter import Transmitter
from ...profile import OfdmSettings, Profile, RadarSettings
from ...radar import Radar
from ...sim import Channel, Scene, Target
from ...theory import waveform
from ._choosing import report
from ._frame import Jobs, Row
from ._link import IMPAIRED
from ._moving import Run
from ._radar import misses, one_interval
from ._tools import (
    Array,
    arrives,
    decibels,
    mean_margin,
    noise,
    quantile_margin,
    symbol_rows,
    threshold,
    thresholds,
)

__all__ = ["jobs", "report"]

PAGE = "choosing.md"

_VARIANTS: dict[str, tuple[str, Row]] = {
    "16-QAM, rate 1/2": ("psk8", {"scheme.constellation": "qam16"}),
    "`qpsk`, 4/3 bit": ("qpsk", {"scheme.bits_per_symbol": 4 / 3}),
    "`apfbm`, groups of 1": ("apfbm", {"scheme.group_size": 1}),
    "`trellis-papr`, 4/3 bit": ("trellis-papr", {"scheme.bits_per_symbol": 4 / 3}),
    "`trellis-joint`, mixed labelling": ("trellis-joint", {"scheme.labelling": "mixed"}),
    "`trellis-joint`, hard decoder": ("trellis-joint", {"scheme.decoder": "hard"}),
}
_FILTERS: dict[str, Row] = {
    **{f: {"radar.filter": f, "radar.clean": False} for f in ("matched", "lmmse", "reciprocal")},
    "clean": {},
}
_LEAKAGE_LIMITS_DB = (30, 45)
# The Doppler shift in Hz, and ofdm.pilot_shift.
_MOTIONS = ((100, 0), (650, 0), (2500, 7))
_NOISE_DB, _NOMINAL_BACKOFF_DB = 35, 10


def _oversampled(samples: Array) -> Array:
    return fft.ifft(np.insert(fft.fft(samples), len(samples) // 2, np.zeros(3 * len(samples)))) * 4


def _amplified(profile: Profile, wide: Array, backoff_db: float) -> tuple[Array, float]:
    """A Rapp amplifier at four times the rate: its output in band, and its leakage in dB."""
    size, half = len(wide) // 4, len(wide) // 8
    spectrum = fft.fft(Channel(profile, backoff_db=backoff_db)(wide)) / 4
    power = np.abs(spectrum) ** 2
    leakage = power[half : half + size].sum() / (power[:half].sum() + power[-half:].sum())
    return fft.ifft(np.delete(spectrum, slice(half, -half))), decibels(leakage)


def _backoff_db(profile: Profile, wide: Array, limit_db: float) -> float:
    guess = limit_db / 3.75 - 3
    return threshold(lambda b: _amplified(profile, wide, b)[1] < -limit_db, guess, 1.6, 0.06)


def _needed_db(receiver: Receiver, frames: Any, **channel: Any) -> list[float]:
    return thresholds(
        lambda n, snr_db: arrives(receiver, frames[n], snr_db, seed=n, **IMPAIRED, **channel),
        len(frames),
        *((0.8, 0.11) if channel else ()),
    )


def _speed(samples: int, job: Callable[[], object]) -> float:
    """MS/s per CPU-second, in the best of three runs."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        job()
        seconds.append(time.process_time() - start)
    return samples / min(seconds) / 1e6


def link(label: str, name: str, overrides: Row, count: int) -> Row:
    profile = Profile.load(name, overrides)
    transmitter, receiver, grid = Transmitter(profile), Receiver(profile), profile.grid
    data = np.random.default_rng(0).bytes(count * transmitter.capacity)
    frames = transmitter(data).reshape(count, -1)
    rows = symbol_rows(profile, frames)[:, -profile.layout.payload_symbols :]
    papr_db, few = waveform.papr_db(rows, grid), frames[: max(count // 4, 2)]
    row: Row = {
        "label": label,
        "name": None if overrides else name,
        "frames": count,
        "few": len(few),
        "symbols": papr_db.size,
        "mbit_s": transmitter.bit_rate / 1e6,
        "papr_db": np.quantile(papr_db, [0.5, 0.99]),
        "kurtosis": np.mean(waveform.kurtosis(rows)),
        "periodic": np.mean(waveform.periodic_isl(rows[: len(few)], grid)),
        "aperiodic": np.mean(waveform.aperiodic_isl(rows[: len(few)], grid)),
        "awgn": quantile_margin(_needed_db(receiver, frames), 0.9),
    }
    wide = _oversampled(few.ravel())
    for limit_db in _LEAKAGE_LIMITS_DB:
        backoff_db = _backoff_db(profile, wide[: 8 * frames.shape[1]], limit_db)
        output = _amplified(profile, wide, backoff_db)[0].reshape(few.shape)
        saturated = np.add(_needed_db(receiver, output), backoff_db)
        row[f"amplifier {limit_db}"] = [backoff_db, *mean_margin(saturated)]
    if not overrides:
        fading = _needed_db(receiver, frames[: max(count // 2, 2)], multipath="tgn-c")
        heard = Channel(profile, row["awgn"][0] + 3, **IMPAIRED)(few.ravel())
        row["tgn-c"], row["draws"] = quantile_margin(fading, 0.5), len(fading)
        row["transmit"] = _speed(few.size, lambda: transmitter.idle(len(few)))
        row["receive"] = _speed(few.size, lambda: receiver(heard))
    return row


def weakest(name: str, seed: int, within_db: float) -> Row:
    """How far under a strong echo half of 16 weak targets are found, for each receiver."""
    rng, profile = np.random.default_rng(seed), Profile.load(name)
    targets = tuple(
        Target(range_m + rng.uniform(-2, 2), velocity_mps + rng.uniform(-2, 2), 0)
        for range_m in (110, 155, 200, 245)
        for velocity_mps in (-85, -35, 45, 95)
    )
    scenes = Scene((Target(20.3, 10, 0),)), Scene(targets)
    floor = profile.rms * noise(
        rng, (profile.radar.symbols * profile.grid.symbol_length,), _NOISE_DB
    )
    sent = one_interval(profile, rng)

    def echoes(output: Array) -> list[Array]:
        return [Channel(profile, scene=scene)(output)[: len(sent)] for scene in scenes]

    def depth_db(settings: Row, strong: Array, weak: Array, floor: Array) -> float:
        radar, background = Radar(Profile.load(profile, settings)), strong + floor

        def found(level_db: float) -> bool:
            radar.reset()
            (interval,) = radar.process(sent, background + np.float32(10 ** (level_db / 20)) * weak)
            return bool(np.mean(misses(interval, targets).max(axis=1) < 3) >= 0.5)

        return -threshold(found, -71, 4, within_db)

    strong, weak = echoes(sent)
    row: Row = {"name": name, "targets": len(targets), "within_db": within_db}
    row |= {key: depth_db(each, strong, weak, floor) for key, each in _FILTERS.items()}
    wide = _oversampled(sent)
    backoff_db = _backoff_db(profile, wide[: 8 * profile.layout.samples], _LEAKAGE_LIMITS_DB[1])
    # The amplifier's distortion matters in the strong echo alone.
    strong = Channel(profile, scene=scenes[0])(_amplified(profile, wide, backoff_db)[0])[
        : len(sent)
    ]
    floor *= np.float32(10 ** ((backoff_db - _NOMINAL_BACKOFF_DB) / 20))
    return row | {"amplified": depth_db({}, strong, weak, floor)}


def moving(name: str, doppler_hz: float, pilot_shift: int, seed: int, frames: int) -> Row:
    run = Run(Profile.load(name, {"ofdm.pilot_shift": pilot_shift}), doppler_hz, seed, frames)
    row = {"name": name, "doppler_hz": doppler_hz, "pilot_shift": pilot_shift, "frames": frames}
    return row | {"losses": run.losses(1.0 if frames > 3 else 6.0)}


def jobs(quick: bool) -> Jobs:
    # The other profiles put one of these schemes on another grid, or change pilots or radar.
    profiles = map(Profile.load, Profile.names())
    names = [p.name for p in profiles if (p.ofdm, p.radar) == (OfdmSettings(), RadarSettings())]
    links: dict[str, tuple[str, Row]] = {f"`{name}`": (name, {}) for name in names}
    links |= {} if quick else _VARIANTS
    return {
        "links": [partial(link, label, *each, 3 if quick else 24) for label, each in links.items()],
        "radar": [
            partial(weakest, name, seed, 2 if quick else 0.5)
            for name in names
            for seed in range(1 if quick else 5)
        ],
        "moving": [
            partial(moving, name, *case, seed, 2 if quick else 16)
            for name in names
            for case in _MOTIONS
            for seed in range(1 if quick else 12)
        ],
    }
