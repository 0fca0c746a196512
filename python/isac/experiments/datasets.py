"""Labelled data sets of random scenes; see docs/sweeps.md."""

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.files import PathLike, check_output
from .._core.settings import settings_of, suggestion
from .._core.units import LIGHT_MPS, whole, within
from ..io.hdf5 import Hdf5Writer
from ..profile import Profile, ProfileLike
from ..radar.csi_radar import CsiRadar
from ..radar.limits import radar_limits
from ..sim import Channel, Scene, TargetState
from ..sim.draws import Draws, fastest_in_csi_mps
from ._workers import checked_workers, in_order, open_workers

__all__ = ["dataset"]

Array = NDArray[Any]

_MOST_VALUES = 1 << 26
_BODIES = ("point", "walker", "chest", "rotor")
_AXES = {
    "time_s": ("s", "of each row of csi"),
    "frequency_hz": ("Hz", "each subcarrier's offset from carrier_hz"),
    "range_m": ("m", "of the last axis of maps"),
    "velocity_mps": ("m/s", "of the third axis of maps; positive recedes"),
}
_PER_SCENE = {
    "csi": ("1", "received over sent, as [scene][time][antenna][subcarrier]"),
    "maps": ("1", "echo over reference, as [scene][antenna][velocity][range]"),
    "noise_db": ("dB", "the noise power per sample"),
    "leakage_db": ("dB", "the leakage or the direct path"),
    "targets/count": ("1", "how many targets each scene has"),
    "targets/body": ("1", "0 point, 1 walker, 2 chest, 3 rotor; -1 beyond count"),
    "targets/range_m": ("m", "at label_time_s, as [scene][target]; NaN beyond count"),
    "targets/velocity_mps": ("m/s", "positive recedes"),
    "targets/angle_deg": ("deg", "from broadside toward +x"),
    "targets/x_m": ("m", "along the array; NaN if bistatic"),
    "targets/y_m": ("m", "in front of the array; NaN if bistatic"),
    "targets/level_db": ("dB", "the echo's mean power"),
    "targets/phase_deg": ("deg", "of a point's echo at the carrier, the origin and label_time_s"),
    "targets/rate_hz": ("Hz", "of a chest or a rotor"),
    "targets/amplitude_m": ("m", "of a chest"),
    "targets/cycle_deg": ("deg", "where a body is in its cycle at time 0"),
}


def dataset(
    output: PathLike,
    profile: ProfileLike = "gpas",
    scenes: int = 100,
    *,
    kind: str = "csi",
    duration_s: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **draws: Any,
) -> None:
    """Write random scenes with their true targets into an HDF5 file.

    Scene n depends on the seed, on n and on the settings: not on the workers or on ``scenes``.

    Args:
        kind: "csi", or "maps" for the radar's complex range-Doppler maps of that CSI.
        duration_s: Of each scene's CSI; by default one radar interval.
        workers, scheduler, progress: As for `sweep`.
        draws: The settings of `sim.Draws`, such as ``range_m=(2, 12)``.
    """
    scenes = whole("scenes", scenes, 1, 2**31 - 1)
    workers = checked_workers(workers, scheduler)
    plan = _Plan.checked(Profile.load(profile), kind, duration_s, seed, draws)
    check_output(output)
    with Hdf5Writer(output, plan.profile) as file, open_workers(workers, scheduler) as pool:
        file.describe(
            kind="dataset",
            carrier_hz=float(plan.profile.frequency),
            seed=plan.seed,
            draws=json.dumps(dataclasses.asdict(plan.draws)),
        )
        for label_time_s, arrays in in_order(pool, plan.make, scenes, "scenes", progress):
            file.describe(label_time_s=label_time_s)
            for name, values in arrays.items():
                if name in _AXES:
                    file.put(name, values, *_AXES[name])
                else:
                    file.append(name, np.asarray(values)[None], *_PER_SCENE[name])


@dataclass(frozen=True)
class _Plan:
    profile: Profile
    kind: str
    seed: int
    draws: Draws
    rows: int
    row_s: float

    @classmethod
    def checked(
        cls, profile: Profile, kind: str, duration_s: float | None, seed: int, draws: dict[str, Any]
    ) -> "_Plan":
        if kind not in ("csi", "maps"):
            raise ValueError(f"kind is {kind!r}; {suggestion(str(kind), ('csi', 'maps'))}")
        if duration_s is None:
            duration_s = radar_limits(profile).interval_s
        elif kind == "maps":
            raise ValueError("a map is one interval; in place of a duration, set radar.interval_s")
        row_s = profile.csi.symbols * profile.grid.symbol_length / profile.sample_rate
        rows = math.ceil(within("duration_s", duration_s, 1e-9, 1e6) / row_s - 1e-6) or 1
        values = rows * profile.antennas * profile.grid.subcarriers // profile.csi.subcarrier_step
        if values > _MOST_VALUES:
            raise ValueError(
                f"one scene's CSI would take {8 * values / 1e9:.3g} GB; shorten it, or raise "
                "csi.symbols or csi.subcarrier_step"
            )
        for name in draws.keys() - settings_of(Draws).keys():
            raise ValueError(f"unknown setting {name!r}; {suggestion(name, settings_of(Draws))}")
        spans = Draws(**draws).for_profile(profile)
        fastest = fastest_in_csi_mps(profile, spans.bistatic)
        if kind == "maps" and (drawn := max(map(abs, spans.velocity_mps or (0,)))) > fastest:
            raise ValueError(
                f"targets are drawn at up to {drawn:.3g} m/s, and the maps end at {fastest:.3g}; "
                "narrow the velocities, or lower csi.symbols"
            )
        return cls(profile, kind, whole("seed", seed, 0, 2**63 - 1), spans, rows, row_s)

    def make(self, index: int) -> tuple[float, dict[str, Any]]:
        """The time for which the labels hold, and one scene's arrays by their names."""
        rng = np.random.default_rng([self.seed, index])
        scene = self.draws.scene(rng, self.rows * self.row_s)
        channel = Channel(self.profile, scene=scene, seed=int(rng.integers(2**63)))
        csi = channel.csi((np.arange(self.rows) + 0.5) * self.row_s, noise=True)
        arrays: dict[str, Any]
        if self.kind == "csi":
            time_s = float(csi.time_s.mean())
            arrays = {"csi": csi.values, "time_s": csi.time_s, "frequency_hz": csi.frequency_hz}
        else:
            timed = dataclasses.replace(self.profile.radar, csi_period_s=self.row_s)
            radar = CsiRadar(
                dataclasses.replace(self.profile, radar=timed),
                csi,
                rows=self.rows,
                bistatic=scene.bistatic,
                complex_maps=True,
            )
            maps, time_s, range_m, velocity_mps = radar(csi)[0].complex_maps  # type: ignore[misc]
            arrays = {"maps": maps, "range_m": range_m, "velocity_mps": velocity_mps}
        return time_s, arrays | self._labels(scene, time_s)

    def _labels(self, scene: Scene, time_s: float) -> dict[str, Any]:
        truth, targets = scene.truth(time_s), scene.targets
        columns = {name: [getattr(one, name) for one in truth] for name in TargetState._fields}
        for name in ("level_db", "rate_hz", "amplitude_m", "cycle_deg"):
            columns[name] = [getattr(one, name) for one in targets]
        degrees_per_m = 360 * (1 if scene.bistatic else 2) * self.profile.frequency / LIGHT_MPS
        columns["phase_deg"] = [
            math.remainder(one.phase_deg - degrees_per_m * state.range_m, 360)
            for one, state in zip(targets, truth, strict=True)
        ]
        spare = max(self.draws.targets[-1], 1) - len(targets)
        labels = {
            name: np.array(column + [None] * spare, float) for name, column in columns.items()
        }
        labels["body"] = np.array([_BODIES.index(t.body) for t in targets] + [-1] * spare, np.int8)
        labels["count"] = np.array(len(targets), np.int32)
        return {f"targets/{name}": values for name, values in labels.items()} | {
            "noise_db": scene.noise_db,
            "leakage_db": scene.direct_db if scene.bistatic else scene.leakage_db,
        }
