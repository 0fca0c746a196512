"""Bistatic sensing without shared clocks."""

import dataclasses
from functools import partial

import numpy as np

from ..._core.units import LIGHT_MPS
from ...links.bistatic import BistaticRadar
from ...links.transmitter import Transmitter
from ...profile import Profile
from ...sim import Channel, Scene
from ._frame import Data, Jobs, Report, Row, Table
from ._radar import misses
from ._tools import Array

_SCENE = "demo-bistatic"
# A resolution cell is about this many metres of path, and metres per second.
_CELL = 5.6
_LOSSES = ("none", "jammed frame", "overflow")
# The multipath, its largest Doppler shift in Hz, and the Rician factor in dB.
_FADING: tuple[tuple[str | None, float | None, float | None], ...] = (
    (None, None, None),
    (None, 650, 20),
    (None, 650, 10),
    (None, 2500, 10),
    (None, 650, 6),
    (None, 25, None),
    (None, 100, None),
    (None, 650, None),
    ("tdl-c", 100, 10),
    ("tdl-c", 650, 10),
    ("tdl-c", 650, None),
)


def _damage(samples: Array, loss: str, start: int, frame: int, rng: np.random.Generator) -> Array:
    """Replace a frame by noise, or drop a frame and a half of samples without a trace."""
    if loss == "jammed frame":
        samples[start : start + frame] = rng.normal(0, 0.14, 2 * frame).view(complex)
    elif loss == "overflow":
        return np.delete(samples, np.s_[start + 100 : start + 100 + frame * 3 // 2])
    return samples


def _channel(profile: Profile, ppm: float, seed: int, **options: object) -> Channel:
    settings: Row = {
        "cfo_hz": ppm * 1e-6 * profile.frequency,
        "clock_ppm": ppm,
        "scene": _SCENE,
        **options,
    }
    return Channel(profile, tail_samples=500, seed=seed, **settings)


def accuracy(ppm: int, loss: str, runs: int) -> Row:
    """Over two intervals in each run."""
    profile, targets = Profile.load("gpas", {"radar.pfa": 1e-8}), Scene.load(_SCENE).targets
    transmitter, frame = Transmitter(profile), profile.layout.samples
    frames = 2 * profile.radar.symbols // profile.layout.symbols
    errors, detections = [], 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        delay, phase = rng.uniform(0, 5000), rng.uniform(0, 2 * np.pi)
        channel = _channel(profile, ppm, seed, delay_samples=delay, phase_rad=phase)
        heard = channel(transmitter(rng.bytes(transmitter.capacity * frames - 1)))
        start = round(delay) + frame * int(rng.integers(1, frames - 3))
        for interval in BistaticRadar(profile)(_damage(heard, loss, start, frame, rng)):
            nearest = misses(interval, targets, delay / profile.sample_rate)
            errors += [error for error in nearest if error.max() < 3]
            detections += len(interval.detections)
    row = {"ppm": ppm, "loss": loss, "targets": 2 * runs * len(targets), "found": len(errors)}
    return row | {"ghosts": detections - len(errors), "worst": np.max([(0, 0), *errors], axis=0)}


def multipath(ppm: int, draws: int) -> Row:
    """Counts the TGn-C channels in which the moving detections are not just the targets."""
    profile = Profile.load("qpsk", {"radar.pfa": 1e-8})
    transmitter, wrong = Transmitter(profile), 0
    sent = transmitter(np.random.default_rng(0).bytes(14 * transmitter.capacity - 1))
    truth = sorted(target.velocity_mps for target in Scene.load(_SCENE).targets)
    for seed in range(draws):
        (interval,) = BistaticRadar(profile)(_channel(profile, ppm, seed, multipath="tgn-c")(sent))
        moving = sorted(d.velocity_mps for d in interval.detections if abs(d.velocity_mps) > 3)
        wrong += len(moving) != len(truth) or not np.allclose(moving, truth, atol=1)
    return {"ppm": ppm, "draws": draws, "wrong": wrong}


def moving(model: str | None, doppler_hz: float | None, rician_db: float | None, runs: int) -> Row:
    """Over three intervals in each run, with a receiver that recedes at 70% of its speed."""
    profile = Profile.load("qpsk", {"radar.pfa": 1e-8})
    velocity_mps = 0.7 * (doppler_hz or 650) * LIGHT_MPS / profile.frequency
    scene = dataclasses.replace(Scene.load(_SCENE), receiver_velocity_mps=velocity_mps)
    fading: Row = {"multipath": model, "doppler_hz": doppler_hz, "rician_db": rician_db}
    transmitter = Transmitter(profile)
    frames = 3 * profile.radar.symbols // profile.layout.symbols
    sent = transmitter(np.random.default_rng(0).bytes(frames * transmitter.capacity - 1))
    good, errors = [], []
    for seed in range(runs):
        heard = _channel(profile, 20, seed, scene=scene, **fading)(sent)
        good += [each for each in BistaticRadar(profile)(heard) if not each.reference_lost]
    for interval in good:
        errors += [error for error in misses(interval, scene.targets) if error.max() < _CELL]
    return fading | {
        "intervals": 3 * runs,
        "good": len(good),
        "targets": len(good) * len(scene.targets),
        "found": len(errors),
        "others": sum(len(interval.detections) for interval in good) - len(errors),
        "worst": np.max([(0, 0), *errors], axis=0),
    }


def jobs(quick: bool) -> Jobs:
    runs, draws = (1, 2) if quick else (5, 50)
    return {
        "accuracy": [partial(accuracy, ppm, loss, runs) for ppm in (-20, 20) for loss in _LOSSES],
        "multipath": [partial(multipath, ppm, draws) for ppm in (0, 20)],
        "moving": [partial(moving, *case, runs) for case in _FADING[: 3 if quick else None]],
    }


def report(data: Data) -> Report:
    yield Table(
        "accuracy",
        f"`gpas` through the whole link and the scene `{_SCENE}`. Carrier and sample clock are "
        "both off, delay and phase are random, and the false-alarm rate is 1e-8.",
        [
            {
                "clocks": f"{row['ppm']:+d} ppm",
                "loss": row["loss"],
                "targets found": f"{row['found']} of {row['targets']}",
                "ghosts": row["ghosts"],
                "worst range error": f"{row['worst'][0]:.2f} m",
                "worst velocity error": f"{row['worst'][1]:.2f} m/s",
            }
            for row in data["accuracy"]
        ],
    )
    counts = (f"{r['wrong']} of {r['draws']} draws at {r['ppm']} ppm" for r in data["multipath"])
    yield (
        "With `qpsk`, and the direct path spread by TGn model C, the moving detections are not "
        f"just the targets in {', and in '.join(counts)}."
    )
    yield Table(
        "moving",
        "A receiver that moves: `qpsk` through the whole link and the same scene, with clocks "
        "20 ppm apart. Targets count in the intervals that kept their reference, and are found if "
        "within a cell. In TDL-C, with 100 ns of spread, the model's own taps hide targets at "
        "their ranges, and may be detected themselves.",
        [
            {
                "direct path": _direct_path(row),
                "reference lost": f"{row['intervals'] - row['good']} of {row['intervals']}",
                "targets found": f"{row['found']} of {row['targets']}",
                "other detections": row["others"],
                "worst range error": f"{row['worst'][0]:.2f} m" if row["found"] else "",
                "worst velocity error": f"{row['worst'][1]:.2f} m/s" if row["found"] else "",
            }
            for row in data["moving"]
        ],
    )


def _direct_path(row: Row) -> str:
    if row["doppler_hz"] is None:
        return "steady, receding at 25 m/s"
    kind = "Rayleigh" if row["rician_db"] is None else f"Rician, K = {row['rician_db']} dB"
    model = row["multipath"].upper() if row["multipath"] else "one tap"
    return f"{model}, {kind}, {row['doppler_hz']} Hz"
