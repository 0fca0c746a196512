"""Tracks of targets that cross."""

import cmath
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...links.transmitter import Transmitter
from ...profile import Profile
from ...radar import Interval, Radar
from ...radar.limits import radar_limits
from ...radar.tracker import Tracker
from ...sim import Channel, Scene, Target
from ...sim.target import direction
from ._frame import Data, Jobs, Report, Row, Table

# A short symbol and a high carrier give the default profile's cells from 1/14 of its samples.
_PROFILE = {
    "frequency": 77e9,
    "ofdm.fft_size": 256,
    "ofdm.cyclic_prefix": 64,
    "array.antennas": 4,
    "radar.symbols": 128,
    "radar.pfa": 1e-4,
}
# The radar takes one interval in so many, and passes over the others.
_STRIDE = 45
_HALF_S = 1.5
_SETTLED = 8
_NOISE_DB = -20
_KINDS = {"any": "any headings", "mirror": "equal radial speeds"}


def draw_scene(kind: str, rng: np.random.Generator) -> Scene:
    """Two targets that are in one place at time 0, and apart at both ends of the run."""
    while True:
        outward = direction(rng.uniform(-35, 35))
        place = rng.uniform(25, 80) * outward
        first, second = (cmath.rect(rng.uniform(8, 25), rng.uniform(0, 2 * np.pi)) for _ in "ab")
        if kind == "mirror":
            along = first / outward
            second = complex(along.real, -along.imag * rng.uniform(0.6, 1.4)) * outward
        targets = [
            Target(x_m=place.real, y_m=place.imag, vx_mps=v.real, vy_mps=v.imag, level_db=level)
            for v, level in zip((first, second), rng.uniform(-36, -26, 2), strict=True)
        ]
        scene = Scene(tuple(targets), leakage_db=0, noise_db=_NOISE_DB)
        states = np.array([scene.truth(t) for t in np.linspace(-_HALF_S, _HALF_S, 21)])
        in_view = states[..., 0].min() > 12 and abs(states[..., 2]).max() < 65
        gaps = abs(states[[0, -1], 0, :3] - states[[0, -1], 1, :3])
        if in_view and (gaps > (8, 8, 25)).any(axis=1).all():
            return scene


def _at(scene: Scene, time_s: float) -> Scene:
    targets = [
        Target(x_m=now.x_m, y_m=now.y_m, vx_mps=t.vx_mps, vy_mps=t.vy_mps, level_db=t.level_db)
        for t, now in zip(scene.targets, scene.truth(time_s), strict=True)
    ]
    return Scene(tuple(targets), leakage_db=scene.leakage_db, noise_db=scene.noise_db)


def looks(profile: Profile, scene: Scene, rng: np.random.Generator) -> Iterator[Interval]:
    """The radar's intervals, whose time 0 is the scene's −1.5 s."""
    radar, transmitter = Radar(profile), Transmitter(profile)
    length = profile.radar.symbols * profile.grid.symbol_length
    frames = math.ceil(length / profile.layout.samples)
    sent = transmitter(rng.bytes(frames * transmitter.capacity))[:length]
    for time_s in np.arange(-_HALF_S, _HALF_S, _STRIDE * length / profile.sample_rate):
        echo = Channel(profile, scene=_at(scene, time_s), seed=int(rng.integers(2**63)))(sent)
        yield from radar.process(sent, echo[:, :length])
        yield from radar.skip((_STRIDE - 1) * length)


def follow(scene: Scene, intervals: list[Interval]) -> Row:
    tracker = Tracker(Profile.load("qpsk", _PROFILE), max_misses=10 * _STRIDE)
    numbers, squares, merged, snrs = [], [], 0, []
    for interval in intervals:
        tracker.update(interval)
        truth = scene.truth(interval.time_s - _HALF_S)
        near = [
            found.snr_db
            for found in interval.detections
            if any(math.dist(found[:2], target[:2]) < 4 for target in truth)
        ]
        merged += len(near) < 2
        snrs += near
        tracks = [track for track in tracker.tracks if math.isfinite(track.x_m)]
        nearest = [
            min(((math.dist((t.x_m, t.y_m), at[3:]), t.id) for t in tracks), default=(99.0, 0))
            for at in truth
        ]
        numbers.append([number if distance < 3 else 0 for distance, number in nearest])
        squares.append([distance**2 for distance, _ in nearest])
    before, after = numbers[_SETTLED], numbers[-1]
    found = 0 not in before and before[0] != before[1]
    return {
        "found": found,
        "kept": found and before == after,
        "merged": merged,
        "looks": len(intervals),
        "square_m2": np.mean(squares[_SETTLED:]),
        "snr_db": np.median(snrs),
    }


def run(kind: str, seed: int) -> Row:
    rng = np.random.default_rng([seed, list(_KINDS).index(kind)])
    scene = draw_scene(kind, rng)
    intervals = looks(Profile.load("qpsk", _PROFILE), scene, rng)
    return follow(scene, [interval for interval in intervals if interval.symbols])


def jobs(quick: bool) -> Jobs:
    return {kind: [partial(run, kind, n) for n in range(2 if quick else 100)] for kind in _KINDS}


def report(data: Data) -> Report:
    profile = Profile.load("qpsk", _PROFILE)
    limits = radar_limits(profile)
    yield (
        "Two targets move in straight lines, and are in the same place at the same time. That "
        "place is drawn from 25 to 80 m and ±35°, the speeds from 8 to 25 m/s, and the two "
        "levels from a span of 10 dB. A run lasts 3 s, with the crossing in its middle. "
        "Draws are kept if the targets stay beyond 12 m and within ±65°, and if they start and end "
        "8 m, 8 m/s or 25° apart. In the hard case the second target is the first's mirror image "
        "in the line of sight, but 0.6 to 1.4 times as fast across it. Their radial speeds are "
        "then equal, so they share a range-Doppler cell for much of the run."
    )
    yield (
        "The echoes come from the channel simulator, with leakage, and go through the radar with "
        "four antennas at a false-alarm rate of 1e-4. To save time the carrier is 77 GHz and the "
        f"FFT has 256 points. An interval then lasts {limits.interval_s * 1e3:.2f} ms, with cells "
        f"of {limits.range_resolution_m:.1f} m and {limits.velocity_resolution_mps:.1f} m/s, like "
        f"the default profile's. The radar takes one every {limits.interval_s * _STRIDE * 1e3:.0f} "
        "ms, and a track outlives ten of those."
    )
    yield Table(
        "identities",
        "Identities are kept if each target has a confirmed track of its own within 3 m after the "
        "first nine intervals, and the same one in the last. The error is the distance to the "
        "nearest confirmed track, during the crossing too.",
        [
            {
                "targets": _KINDS[kind],
                "identities kept": f"{sum(row['kept'] for row in rows)} of {len(rows)}",
                "not both tracked at the start": sum(not row["found"] for row in rows),
                "median SNR": f"{np.median([row['snr_db'] for row in rows]):.0f} dB",
                "intervals with under two detections": (
                    f"{np.mean([row['merged'] for row in rows]):.1f} of {rows[0]['looks']}, "
                    f"at most {max(row['merged'] for row in rows)}"
                ),
                "RMS position error": f"{np.mean([row['square_m2'] for row in rows]) ** 0.5:.2f} m",
            }
            for kind, rows in data.items()
        ],
    )
