"""A radio's own delay from transmitter to receiver: its estimate, and the files that keep it."""

import dataclasses
import json
import math
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.files import replacing
from .._core.settings import check_format, from_table
from .._core.text import parse_json, read_text
from ..radar.timebase import FirstPath, earliest_path
from . import models
from .usrp import Usrp

__all__ = ["stored_calibration", "stored_delay"]

_FORMAT = 2
_RESPONSE_POINTS = 257
PERIOD = 1 << 14
# Seven eighths of the band, which a radio's filters pass.
_HALF = PERIOD * 7 // 16
_BINS = np.arange(-_HALF, _HALF + 1)


def folder() -> Path:
    given = Path(os.environ.get("XDG_CONFIG_HOME", ""))
    return (given if given.is_absolute() else Path.home() / ".config") / "gr-isac" / "calibrations"


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """One file. Everything before ``address`` is in its name."""

    model: str
    serial: str
    master_clock_rate: float
    sample_rate: float
    tx_front_end: str
    rx_front_end: str
    address: str
    tx_channel: int
    rx_channel: int
    delay_samples: float = 0.0
    frequency: float = 0.0
    measured: str = ""
    response_db: tuple[float, ...] = ()
    response_deg: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not abs(self.delay_samples) <= PERIOD:
            raise ValueError(f"delay_samples is {self.delay_samples:g}; no radio has such a delay")

    @classmethod
    def blank(cls, usrp: Usrp) -> "Calibration":
        """The entry for a radio as it is set up, with no measurement yet."""
        model, serial = usrp.identity()
        return cls(
            model=model,
            serial=serial,
            master_clock_rate=usrp.board.get_clock_rate(0),
            sample_rate=usrp.sample_rate,
            tx_front_end=usrp.front_end("tx"),
            rx_front_end=usrp.front_end("rx"),
            address=models.address_of(models.parse_arguments(usrp.arguments)),
            tx_channel=usrp.settings.tx_channel,
            rx_channel=usrp.settings.rx_channel,
            frequency=usrp.board.get_center_freq(0),
        )

    @classmethod
    def load(cls, path: Path) -> "Calibration":
        text = read_text(path)
        try:
            table = parse_json(text)
            if not isinstance(table, dict):
                raise ValueError("it is not a calibration; move it out of this folder")
            check_format(table.pop("format", None), _FORMAT, "it")
            return from_table(cls, table)
        except ValueError as error:
            raise ValueError(f"{path}: {error}, or calibrate again") from None

    def overrides(self) -> dict[str, Any]:
        """The keys of a profile that put it to use."""
        return {
            f"radar.{name}": getattr(self, name)
            for name in ("delay_samples", "response_db", "response_deg")
        }

    @property
    def path(self) -> Path:
        names = (self.model, self.serial, f"tx{self.tx_front_end}", f"rx{self.rx_front_end}")
        stem = "-".join(re.sub(r"[^a-z0-9]", "", name.lower()) for name in names)
        return folder() / f"{stem}-{self.master_clock_rate:.0f}-{self.sample_rate:.0f}.json"

    def save(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path) as file:
            table = {"format": _FORMAT, **dataclasses.asdict(self)}
            lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in table.items())
            file.write(f"{{\n{lines}\n}}\n".encode())


def stored_delay(
    address: str, sample_rate: float, tx_channel: int = 0, rx_channel: int = 0
) -> float:
    """Only the delay in samples of `stored_calibration`, or 0."""
    found = stored_calibration(address, sample_rate, tx_channel, rx_channel)
    return float(found.get("radar.delay_samples", 0))


def stored_calibration(
    address: str, sample_rate: float, tx_channel: int = 0, rx_channel: int = 0
) -> dict[str, Any]:
    """What ``gr_isac calibrate`` last stored for an address and a rate, as a profile's overrides.

    It opens no radio. Without a calibration it says so on stderr, and gives none.
    """
    wanted = models.address_of(models.parse_arguments(address))
    if not wanted:
        return {}
    stored = map(Calibration.load, folder().glob(f"*-{sample_rate:.0f}.json"))
    key = wanted, tx_channel, rx_channel
    found = [one for one in stored if (one.address, one.tx_channel, one.rx_channel) == key]
    if not found:
        print(f"note: {uncalibrated(wanted, sample_rate)}", file=sys.stderr)
        return {}
    return max(found, key=lambda one: one.measured).overrides()


def uncalibrated(address: str, sample_rate: float) -> str:
    return (
        f"{address} has no calibration for {models.mega(sample_rate)}S/s, so its own delay adds "
        "to every range; run gr_isac calibrate with the same radio options and rate"
    )


def sounding(rms: float) -> NDArray[np.complex64]:
    """One period of noise with a flat spectrum."""
    spectrum = np.zeros(PERIOD, complex)
    spectrum[_BINS] = np.exp(2j * np.pi * np.random.default_rng(0).random(len(_BINS)))
    return (np.fft.ifft(spectrum) * rms * PERIOD / math.sqrt(len(_BINS))).astype(np.complex64)


def cross_spectrum(
    reference: NDArray[np.complex64], echo: NDArray[np.complex64]
) -> NDArray[np.complex128]:
    """The channel's spectrum at some scale, from whole periods of `sounding`; 0 without any."""
    sent, heard = (x[: len(x) // PERIOD * PERIOD].reshape(-1, PERIOD) for x in (reference, echo))
    whole = (sent != 0).all(axis=1)
    if not whole.any():
        return np.zeros(PERIOD, complex)
    return np.fft.fft(heard[whole].mean(axis=0)) * np.fft.fft(sent[whole][0]).conj()


def first_path(reference: NDArray[np.complex64], echo: NDArray[np.complex64]) -> FirstPath | None:
    return earliest_path(cross_spectrum(reference, echo), _BINS)


def response(spectrum: NDArray[np.complex128], delay_samples: float) -> NDArray[np.complex128]:
    """A spectrum less its first path's delay, at even steps across the band, with a mean of 1."""
    gains = spectrum[_BINS] * np.exp(2j * np.pi * _BINS * delay_samples / PERIOD)
    gains[_HALF] = (gains[_HALF - 1] + gains[_HALF + 1]) / 2
    step = 2 * _HALF // (_RESPONSE_POINTS - 1)
    # Odd reflection keeps a slope at the band's edges.
    padded = np.pad(gains, step // 2, "reflect", reflect_type="odd")
    smooth: NDArray[np.complex128] = np.convolve(padded, np.ones(step + 1), "valid")[::step]
    return smooth / smooth.mean()


def droop_of(gains: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The part of a `response` that is smooth and even, which no echo in a room imitates."""
    squares = np.linspace(-1, 1, len(gains)) ** 2
    fitted = np.exp(np.polynomial.Polynomial.fit(squares, np.log(abs(gains) + 1e-9), 2)(squares))
    return np.asarray(fitted / fitted.mean(), complex)
