"""Angles after one calibration of the virtual X410's four channels."""

from functools import partial

from ...profile import Profile
from ...radar import Interval
from ...radio import UsrpSession
from ._frame import Data, Jobs, Report, Row, Table
from ._laboratory import laboratory

RATE, CARRIER = 61.44e6, 5.4e9
CHANNELS = (0, 1, 2, 3)
REFLECTOR = (30.0, 10.0)
TARGETS = {45.0: -50.0, 87.5: 5.0, 120.0: 35.0}
"""The angle at each range."""
_SYMBOLS = 64
_RETUNE_HZ = 20e6


def scene_text(targets: dict[float, float]) -> str:
    tables = [
        f"[[targets]]\nrange_m = {range_m}\nangle_deg = {angle_deg}\nlevel_db = -35\n"
        for range_m, angle_deg in targets.items()
    ]
    return "leakage_db = 0\nnoise_db = -35\n" + "".join(tables)


def errors_deg(interval: Interval) -> list[float]:
    """Of each target's strongest detection. One without an angle counts as 180 degrees off."""
    errors = []
    for range_m, angle_deg in TARGETS.items():
        near = [one for one in interval.detections if abs(one.range_m - range_m) < 1]
        near.sort(key=lambda one: -one.snr_db)
        error = abs(near[0].angle_deg - angle_deg) if near else 180.0
        errors.append(error if error < 180 else 180.0)
    return errors


def _session(device: str, carrier: float = CARRIER, **radar: object) -> UsrpSession:
    keys = {f"radar.{key}": value for key, value in ({"symbols": _SYMBOLS} | radar).items()}
    profile = Profile.load("gpas", {"sample_rate": RATE, "frequency": carrier, **keys})
    return UsrpSession(f"virtual:x410,{device}", profile, note=str, rx_channels=CHANNELS)


def angle_errors(
    method: str, restarts: int, retune_hz: float = 0, held: bool = True, runs: int = 3
) -> Row:
    """Calibrates once. Without ``held``, the radar gets the phases but not the leakage's."""
    errors: list[float] = []
    with laboratory() as folder:
        (folder / "reflector.toml").write_text(scene_text(dict([REFLECTOR])))
        (folder / "targets.toml").write_text(scene_text(TARGETS))
        with _session(f"scene={folder}/reflector.toml") as session:
            if method == "splitter":
                found = session.calibrate(runs, cable_ns=5, splitter=str)
            else:
                found = session.calibrate(runs, reflector=REFLECTOR)
        if found.problem:
            raise ValueError(found.problem)
        radar = {} if held else {"channel_phase_deg": found.channel_phase_deg}
        for seed in range(1, restarts + 1):
            device = f"scene={folder}/targets.toml,seed={seed}"
            with _session(device, CARRIER + retune_hz, **radar) as session:
                interval_s = _SYMBOLS * session.profile.grid.symbol_length / RATE
                errors += errors_deg(next(session.sense(duration_s=1.1 * interval_s)))
    return {
        "method": method,
        "retune_hz": retune_hz,
        "held": held,
        "restarts": restarts,
        "worst_deg": max(errors),
        "rms_deg": (sum(error**2 for error in errors) / len(errors)) ** 0.5,
    }


def jobs(quick: bool) -> Jobs:
    measure = partial(angle_errors, restarts=1 if quick else 20)
    return {
        "cases": [
            partial(measure, "splitter"),
            partial(measure, "reflector"),
            partial(measure, "splitter", retune_hz=_RETUNE_HZ),
            partial(measure, "splitter", held=False),
        ]
    }


def report(data: Data) -> Report:
    angles = ", ".join(f"{angle:g}" for angle in TARGETS.values())
    yield Table(
        "errors",
        f"One calibration of the virtual X410's four channels, then {data['cases'][0]['restarts']} "
        "restarts, each of which gives every channel a new phase. Each restart has one interval "
        f"of {_SYMBOLS} symbols, with three targets at {angles} degrees that are 35 dB under the "
        f"leakage and as strong as the noise. The reflector is as strong, at {REFLECTOR[0]:g} m "
        f"and {REFLECTOR[1]:g} degrees. The last row shows why the leakage is needed.",
        [
            {
                "calibrated with a": row["method"],
                "carrier moved by, MHz": f"{row['retune_hz'] / 1e6:g}",
                "held by the leakage": "yes" if row["held"] else "no",
                "rms error, degrees": f"{row['rms_deg']:.2f}",
                "worst error, degrees": f"{row['worst_deg']:.2f}",
            }
            for row in data["cases"]
        ],
    )
