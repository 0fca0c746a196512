"""Radar scenes: targets, leakage and noise, in metres and decibels."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import Any

from .._core import settings
from .._core.files import DATA, PathLike
from .._core.settings import check_settings, documented, setting
from .._core.units import LIGHT_MPS, within
from ..profile import Profile, ProfileLike
from . import _paths

__all__ = ["Scene", "Target"]

_FORMAT = 1
_BUILT_IN = DATA / "scenes"
# Boltzmann's constant times 290 K
_THERMAL_DBM_PER_HZ = 10 * math.log10(1.380649e-23 * 290 * 1e3)


@documented
@dataclass(frozen=True)
class Target:
    """A point target, with either `level_db` or `rcs_m2`."""

    range_m: float = setting(
        MISSING, "the distance at time 0; if bistatic, its echo's path less the direct one", 0, 1e9
    )
    velocity_mps: float = setting(0.0, "the rate of change of `range_m`", -14000, 14000)
    level_db: float | None = setting(None, "the echo's mean power", -300, 100)
    rcs_m2: float | None = setting(None, "the cross-section, in place of `level_db`", 1e-12, 1e12)
    swerling: int = setting(0, "0 is steady; 1 is drawn anew for each `coherence_symbols`", 0, 1)

    def __post_init__(self) -> None:
        if isinstance(self.swerling, bool):
            object.__setattr__(self, "swerling", int(self.swerling))
        check_settings(self, "a target's ")
        if (self.level_db is None) == (self.rcs_m2 is None):
            raise ValueError(f"the target at {self.range_m:g} m needs one of level_db and rcs_m2")


@documented
@dataclass(frozen=True)
class Scene:
    """What lies between transmitter and receiver. Levels are relative to the transmitted signal."""

    targets: tuple[Target, ...] = setting((), "up to 1024 tables `[[targets]]`")
    description: str = setting("", "free text")
    leakage_db: float | None = setting(None, "a monostatic scene's path of no delay", -300, 100)
    bistatic: bool = setting(False, "the receiver stands apart; time counts from the direct path")
    direct_db: float | None = setting(
        None, "the direct path", -300, 100, unset="free space over `baseline_m`, else 0"
    )
    baseline_m: float | None = setting(None, "from transmitter to receiver", 1e-3, 1e9)
    noise_db: float | None = setting(None, "the noise power per sample", -300, 100)
    noise_figure_db: float | None = setting(
        None, "in place of `noise_db`, for thermal noise at 290 K over the sample rate", 0, 100
    )
    tx_power_dbm: float = setting(20.0, "the power that thermal noise is set against", -100, 100)
    tx_gain_dbi: float = setting(0.0, "of the transmit antenna, for the radar equation", -100, 100)
    rx_gain_dbi: float = setting(0.0, "of the receive antenna, for the radar equation", -100, 100)
    coherence_symbols: int | None = setting(
        None, "how long a Swerling 1 echo holds", 1, 1e9, unset="one radar interval"
    )
    repeat_s: float | None = setting(None, "when the targets return to their starts", 1e-6, 1e6)
    receiver_velocity_mps: float | None = setting(
        None, "the rate at which the direct path grows", -14000, 14000, unset="as the fading has it"
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "targets", tuple(self.targets))
        within("the number of targets", len(self.targets), 0, 1024)
        if not all(isinstance(target, Target) for target in self.targets):
            raise ValueError("targets must be a list of Target")
        check_settings(self)
        if self.noise_db is not None and self.noise_figure_db is not None:
            raise ValueError("the scene has both noise_db and noise_figure_db; keep one")
        if self.bistatic and self.leakage_db is not None:
            raise ValueError("a bistatic scene has no leakage_db; use direct_db")
        if not self.bistatic and (self.direct_db, self.baseline_m) != (None, None):
            raise ValueError("direct_db and baseline_m need bistatic = true")
        if not self.bistatic and self.receiver_velocity_mps is not None:
            raise ValueError(
                "receiver_velocity_mps needs bistatic = true; "
                "for a monostatic radar that moves, change the targets' velocity_mps"
            )
        for target in self.targets:
            if target.rcs_m2 is not None and self.bistatic and self.baseline_m is None:
                raise ValueError("rcs_m2 in a bistatic scene needs baseline_m; or use level_db")
            if target.rcs_m2 is not None and self._distance_m(target) < 1e-3:
                raise ValueError("the radar equation does not hold at range 0; use level_db")

    @classmethod
    def load(cls, source: "SceneLike") -> "Scene":
        """A built-in name, a TOML file, a table or a scene."""
        if isinstance(source, Scene):
            return source
        if isinstance(source, Mapping):
            table, where = dict(source), "the scene"
        else:
            path = _find(source)
            table, where = settings.read_toml(path), str(path)
        settings.check_format(table.pop("format", _FORMAT), _FORMAT, where)
        try:
            return settings.from_table(cls, table)
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None

    @staticmethod
    def names() -> list[str]:
        """The built-in scenes."""
        return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))

    def levels_db(self, profile: ProfileLike) -> list[float]:
        """Each target's mean echo power, relative to the transmitted signal."""
        frequency = Profile.load(profile).frequency
        levels = []
        for target in self.targets:
            if target.rcs_m2 is None:
                levels.append(target.level_db or 0.0)
                continue
            # The radar equation: free space out, and the share that is scattered on the way back.
            distance_m = self._distance_m(target)
            scattered = target.rcs_m2 / (4 * math.pi * distance_m**2)
            levels.append(self._free_space_db(distance_m, frequency) + 10 * math.log10(scattered))
        return levels

    def noise_level_db(self, profile: ProfileLike) -> float | None:
        """The noise power per sample relative to the transmitted signal, or None for no noise."""
        if self.noise_figure_db is None:
            return self.noise_db
        thermal_dbm = _THERMAL_DBM_PER_HZ + 10 * math.log10(Profile.load(profile).sample_rate)
        return thermal_dbm + self.noise_figure_db - self.tx_power_dbm

    def _distance_m(self, target: Target) -> float:
        """From either antenna: a bistatic target is taken to be equally far from both."""
        return (target.range_m + (self.baseline_m or 0)) / 2 if self.bistatic else target.range_m

    def _free_space_db(self, distance_m: float, frequency: float) -> float:
        spreading = LIGHT_MPS / frequency / (4 * math.pi * distance_m)
        return self.tx_gain_dbi + self.rx_gain_dbi + 20 * math.log10(spreading)

    def _direct_gain(self, profile: Profile) -> float:
        """The amplitude of the path with no delay."""
        level_db = self.direct_db if self.bistatic else self.leakage_db
        if level_db is None and self.baseline_m is not None:
            level_db = self._free_space_db(self.baseline_m, profile.frequency)
        return float(self.bistatic) if level_db is None else 10 ** (level_db / 20)

    def _with_echoes(self, direct: list[_paths.Path], profile: Profile) -> list[_paths.Path]:
        """All paths. A bistatic echo's Doppler shift adds to that of the line of sight."""
        shift = direct[0].doppler if self.bistatic and direct else 0.0
        if self.receiver_velocity_mps is not None:
            cycles_per_metre = profile.frequency / LIGHT_MPS
            fastest_mps = profile.sample_rate / 4 / cycles_per_metre
            within("receiver_velocity_mps", self.receiver_velocity_mps, -fastest_mps, fastest_mps)
            shift = -self.receiver_velocity_mps * cycles_per_metre / profile.sample_rate
            direct = [path if path.fading else path._replace(doppler=shift) for path in direct]
        echoes = self._echoes(profile)
        return direct + [echo._replace(doppler=echo.doppler + shift) for echo in echoes]

    def _echoes(self, profile: Profile) -> list[_paths.Path]:
        symbols = self.coherence_symbols or profile.radar.symbols
        cycles_per_sample = profile.frequency / profile.sample_rate
        trips = 1 if self.bistatic else 2
        metres_per_sample = LIGHT_MPS / trips / profile.sample_rate
        fastest_mps = metres_per_sample * profile.sample_rate / 2 / cycles_per_sample
        paths = []
        for target, level_db in zip(self.targets, self.levels_db(profile), strict=True):
            within("a target's range_m", target.range_m, 0, 65536 * metres_per_sample)
            within("a target's velocity_mps", target.velocity_mps, -fastest_mps, fastest_mps)
            delay = target.range_m / metres_per_sample
            drift = trips * target.velocity_mps / LIGHT_MPS
            path = _paths.Path(
                gain=cmath.rect(10 ** (level_db / 20), -2 * math.pi * cycles_per_sample * delay),
                delay=delay,
                doppler=-drift * cycles_per_sample,
                drift=drift,
                coherence=target.swerling * symbols * profile.grid.symbol_length,
                repeat=(self.repeat_s or 0) * profile.sample_rate,
            )
            paths.append(path)
        return paths


SceneLike = Scene | PathLike | Mapping[str, Any]


def _find(source: PathLike) -> Path:
    if isinstance(source, str) and source.lower() in Scene.names():
        return _BUILT_IN / f"{source.lower()}.toml"
    if not Path(source).is_file():
        hint = settings.suggestion(str(source), Scene.names())
        raise ValueError(f"the scene '{source}' is neither built in nor a file; {hint}")
    return Path(source)
