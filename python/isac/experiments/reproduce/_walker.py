"""A walker in a room."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...links.transmitter import Transmitter
from ...profile import Profile
from ...radar import Interval, Radar
from ...radar.limits import radar_limits
from ...radar.tracker import Tracker
from ...sim import Channel, Scene, Target
from ._frame import Data, Jobs, Report, Row, Table

_WALKER_DB, _REFLECTOR_DB, _NOISE_DB = -40, -20, -30
_RANGE_M, _VELOCITY_MPS = 0.3, 0.1
_SECONDS = 1.5
# A profile, the walker's speed and the number of runs.
_CASES = {"indoor": ("indoor", 1.0, 10), "slow": ("indoor", 0.1, 3), "gpas": ("gpas", 1.0, 2)}


def draw_scene(speed_mps: float, rng: np.random.Generator) -> Scene:
    """The walker comes first. One of the reflectors stands within a metre of its start."""
    ranges = [rng.uniform(2, 4), *rng.uniform(1.5, 15, 5)]
    walker = Target(3, speed_mps * rng.choice([-1, 1]), _WALKER_DB)
    reflectors = (Target(range_m, 0, _REFLECTOR_DB) for range_m in ranges)
    return Scene((walker, *reflectors), leakage_db=0, noise_db=_NOISE_DB)


def looks(profile: Profile, scene: Scene, seconds: float, seed: int) -> Iterator[Interval]:
    """The whole intervals in so many seconds of one frame, sent again and again."""
    radar, channel = Radar(profile), Channel(profile, scene=scene, seed=seed)
    frames = np.tile(Transmitter(profile).idle(1), 2)
    waiting = frames[:0]
    for _ in range(round(seconds * profile.sample_rate / len(frames)) + 2):
        echo = channel.process(frames)
        waiting = np.concatenate([waiting, frames])
        yield from radar.process(waiting[: echo.shape[-1]], echo)
        waiting = waiting[echo.shape[-1] :]


def run(name: str, speed_mps: float, seed: int, seconds: float = _SECONDS) -> Row:
    profile, scene = Profile.load(name), draw_scene(speed_mps, np.random.default_rng(seed))
    tracker, errors, tracks, intervals, others = Tracker(profile), [], set(), 0, 0
    for interval in looks(profile, scene, seconds, seed):
        intervals += 1
        others += len(interval.detections)
        truth = scene.truth(interval.time_s)[0]
        for found, track in zip(interval.detections, tracker.update(interval), strict=True):
            error = found.range_m - truth.range_m, found.velocity_mps - truth.velocity_mps
            if abs(error[0]) <= _RANGE_M and abs(error[1]) <= _VELOCITY_MPS * speed_mps:
                errors.append(error)
                tracks.add(track.id)
                break
    worst = np.abs(errors).max(axis=0) if errors else (0, 0)
    return {
        "intervals": intervals,
        "found": len(errors),
        "others": others - len(errors),
        "tracks": len(tracks),
        "range_m": float(worst[0]),
        "velocity_mps": float(worst[1]),
    }


def jobs(quick: bool) -> Jobs:
    seconds = 0.2 if quick else _SECONDS
    return {
        case: [partial(run, name, speed, seed, seconds) for seed in range(1 if quick else runs)]
        for case, (name, speed, runs) in _CASES.items()
    }


def report(data: Data) -> Report:
    def total(case: str, name: str) -> int:
        return sum(row[name] for row in data[case])

    def worst(case: str, name: str, unit: str) -> str:
        largest = max(row[name] for row in data[case])
        return f"{largest:.2g} {unit}" if total(case, "found") else "–"

    limits = radar_limits("indoor")
    yield (
        f"A point target starts at 3 m and walks toward the radar or away for {_SECONDS} s. Its "
        f"echo is {-_WALKER_DB} dB under the leakage, and {_NOISE_DB - _WALKER_DB} dB under the "
        f"noise in each sample. Six static reflectors are each {_REFLECTOR_DB - _WALKER_DB} dB "
        "stronger than it. One is drawn from 2 to 4 m, and the others from 1.5 to 15 m. One frame "
        "is sent again and again at 61.44 MS/s, and every sample goes through the channel "
        f"simulator and the radar. With `indoor`, an interval lasts {limits.interval_s:.1f} s and "
        f"one ends every {limits.update_s:.1f} s. The radar starts with no knowledge of the room."
    )
    yield Table(
        "walker",
        f"The walker counts as found if a detection is within {_RANGE_M} m of its range and within "
        "a tenth of its velocity. The errors are the largest among those detections. The other "
        "detections of `gpas` are the reflectors, which it reports. The slow walker turns by less "
        "than a cycle in the first interval, so the radar cannot yet tell it from the room.",
        [
            {
                "profile": f"`{name}`",
                "speed": f"{speed:g} m/s",
                "found in intervals": f"{total(case, 'found')} of {total(case, 'intervals')}",
                "runs with one track": (
                    f"{sum(row['tracks'] == 1 for row in data[case])} of {len(data[case])}"
                ),
                "range error": worst(case, "range_m", "m"),
                "velocity error": worst(case, "velocity_mps", "m/s"),
                "other detections": total(case, "others"),
            }
            for case, (name, speed, _) in _CASES.items()
        ],
    )
