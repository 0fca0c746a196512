"""Bistatic sensing through the whole link, with clocks that are not shared."""

import argparse
from typing import Any

import numpy as np
from gnuradio import isac

_SCENE = isac.Scene.load("demo-bistatic")
_LOSSES = ("none", "jammed frame", "overflow")


def _damage(samples: Any, loss: str, start: int, frame: int, rng: np.random.Generator) -> Any:
    """Replace a frame by noise, or drop a frame and a half of samples without a trace."""
    if loss == "jammed frame":
        samples[start : start + frame] = rng.normal(0, 0.14, 2 * frame).view(complex)
    elif loss == "overflow":
        return np.delete(samples, np.s_[start + 100 : start + 100 + frame * 3 // 2])
    return samples


def measure(name: str, ppm: float, loss: str, runs: int) -> dict[str, float]:
    """Targets missed, other detections and the largest errors, over two intervals in each run."""
    profile = isac.Profile.load(name, {"radar.pfa": 1e-8})
    transmitter, frame = isac.Transmitter(profile), profile.layout.samples
    frames = 2 * profile.radar.symbols // profile.layout.symbols
    result = dict.fromkeys(("targets", "missed", "ghosts", "range_m", "velocity_mps"), 0.0)
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        delay = rng.uniform(0, 5000)
        channel = isac.Channel(
            profile,
            cfo_hz=ppm * 1e-6 * profile.frequency,
            clock_ppm=ppm,
            delay_samples=delay,
            phase_rad=rng.uniform(0, 2 * np.pi),
            scene=_SCENE,
            tail_samples=500,
            seed=seed,
        )
        heard = channel(transmitter(rng.bytes(transmitter.capacity * frames - 1)))
        start = round(delay) + frame * int(rng.integers(1, frames - 3))
        for interval in isac.BistaticRadar(profile)(_damage(heard, loss, start, frame, rng)):
            _score(interval, interval.time_s - delay / profile.sample_rate, result)
    return result


def _score(interval: isac.Interval, time_s: float, result: dict[str, float]) -> None:
    found = np.reshape(interval.detections, (-1, 4))[:, :2]
    result["ghosts"] += len(found)
    for target in _SCENE.targets:
        errors = abs(found - (target.range_m + target.velocity_mps * time_s, target.velocity_mps))
        near = errors[(errors < 3).all(axis=1)]
        result["targets"] += 1
        result["missed"] += not len(near)
        if len(near):
            result["ghosts"] -= 1
            result["range_m"] = max(result["range_m"], near[0, 0])
            result["velocity_mps"] = max(result["velocity_mps"], near[0, 1])


def multipath_failures(ppm: float, draws: int) -> list[int]:
    """The seeds of TGn-C channels in which the moving detections are not just the targets."""
    profile = isac.Profile.load("qpsk", {"radar.pfa": 1e-8})
    transmitter = isac.Transmitter(profile)
    sent = transmitter(np.random.default_rng(0).bytes(14 * transmitter.capacity - 1))
    truth = sorted(target.velocity_mps for target in _SCENE.targets)
    failures = []
    for seed in range(draws):
        channel = isac.Channel(
            profile,
            cfo_hz=ppm * 1e-6 * profile.frequency,
            clock_ppm=ppm,
            multipath="tgn-c",
            scene=_SCENE,
            tail_samples=500,
            seed=seed,
        )
        (interval,) = isac.BistaticRadar(profile)(channel(sent))
        moving = sorted(d.velocity_mps for d in interval.detections if abs(d.velocity_mps) > 3)
        if len(moving) != len(truth) or not np.allclose(moving, truth, atol=1):
            failures.append(seed)
    return failures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--profile", default="gpas")
    args = parser.parse_args()
    print("| clocks | loss | targets found | ghosts | worst range error | worst velocity error |")
    print("|---|---|---|---|---|---|")
    for ppm in (-20, 20):
        for loss in _LOSSES:
            r = measure(args.profile, ppm, loss, 1 if args.quick else 10)
            print(
                f"| {ppm:+d} ppm | {loss} | {r['targets'] - r['missed']:.0f} of {r['targets']:.0f} "
                f"| {r['ghosts']:.0f} | {r['range_m']:.2f} m | {r['velocity_mps']:.2f} m/s |"
            )
    draws = 2 if args.quick else 100
    for ppm in (0, 20):
        failures = multipath_failures(ppm, draws)
        print(f"TGn-C at {ppm} ppm: {len(failures)} of {draws} draws go wrong {failures}")


if __name__ == "__main__":
    main()
