"""How one reflector has moved, and the file that keeps it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.files import PathLike, expanded
from .._core.settings import check_format
from .._core.text import printable
from ..io.hdf5 import Hdf5Writer

_KIND = "micro-motion"
_ARRAYS = {
    "time_s": ("s", "of each row"),
    "range_m": ("m", "the range that was watched"),
    "displacement_m": ("m", "the change of range; positive recedes; NaN where nothing moves"),
    "echo": ("1", "the moving echo over the reference, without the static ones"),
    "spectrogram": ("1", "the echo's power, as [spectrogram_time_s][velocity_mps]"),
    "spectrogram_time_s": ("s", "the middle of each window"),
    "velocity_mps": ("m/s", "positive recedes"),
}
_SCALARS = {"rate_hz": float, "amplitude_m": float, "track": int, "bistatic": bool, "remark": str}


@dataclass(frozen=True, eq=False)
class Motion:
    """What `MicroMotion` has measured. A bistatic radar gives path lengths and their rates.

    Attributes:
        time_s, range_m: Each row's time, and the range that was watched then.
        displacement_m: The change of range, about its mean. It is NaN where nothing moves.
        echo: The moving echo, on the scale of `Detection.amplitude`.
        spectrogram: Its power, as [spectrogram_time_s][velocity_mps].
        rate_hz: The rate of a periodic motion, or NaN.
        amplitude_m: How far that swings each way, which is half of peak to peak; or NaN.
        track: The number of the track that was followed, or 0.
        remark: Why something is missing or doubtful, or "".
    """

    time_s: NDArray[np.float64]
    range_m: NDArray[np.float64]
    displacement_m: NDArray[np.float64]
    echo: NDArray[np.complex64]
    spectrogram: NDArray[np.float32]
    spectrogram_time_s: NDArray[np.float64]
    velocity_mps: NDArray[np.float64]
    rate_hz: float = math.nan
    amplitude_m: float = math.nan
    track: int = 0
    bistatic: bool = False
    remark: str = ""

    @property
    def summary(self) -> str:
        """The place and the rhythm, in a line."""
        if not len(self.time_s):
            return self.remark
        place = f"track {self.track}" if self.track else f"{self.range_m[-1]:g} m"
        if not np.isfinite(self.displacement_m).any():
            return f"{place}: {self.remark}"
        if math.isnan(self.rate_hz):
            return f"{place}: no steady rhythm"
        size = "" if math.isnan(self.amplitude_m) else f", ±{1e3 * self.amplitude_m:.3g} mm"
        return f"{place}: {self.rate_hz:.3g} Hz ({60 * self.rate_hz:.1f} a minute){size}"

    @property
    def doubt(self) -> str:
        """The `remark`, unless the `summary` has it."""
        return "" if self.remark in self.summary else self.remark

    def save(self, path: PathLike, profile: Any = None) -> None:
        """Write an HDF5 file, with the `Profile` if one is given."""
        with Hdf5Writer(path, profile) as file:
            file.describe(kind=_KIND, **{name: getattr(self, name) for name in _SCALARS})
            for name, (units, description) in _ARRAYS.items():
                file.put(name, getattr(self, name), units, description)

    @classmethod
    def load(cls, path: PathLike) -> "Motion":
        """Read what `save` has written."""
        import h5py

        try:
            with h5py.File(expanded(path), "r") as file:
                if file.attrs.get("kind") != _KIND:
                    raise ValueError("give a file that --motion or Motion.save has written")
                check_format(int(file.attrs["format"]), Hdf5Writer.FORMAT, "it")
                fields = {name: kind(file.attrs[name]) for name, kind in _SCALARS.items()}
                return cls(**fields, **{name: file[name][()] for name in _ARRAYS})
        except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
            raise ValueError(f"cannot read a motion from {path}: {printable(str(error))}") from None
