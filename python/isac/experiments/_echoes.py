"""Waveforms and echoes in plain NumPy, independent of the kernels and of the simulator."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from .._core.units import LIGHT_MPS
from ..links.transmitter import Transmitter
from ..profile import Profile
from ..radar import Detection

Array = NDArray[Any]
# Range in metres, velocity in m/s and power in dB.
Target = tuple[float, float, float]

PLAIN: dict[str, Any] = {"clean": False, "clutter": "off", "remove_leakage": False}


def profile(base: dict[str, Any] | None = None, name: str = "qam64", **radar: Any) -> Profile:
    return Profile.load(name, (base or {}) | {f"radar.{k}": v for k, v in radar.items()})


def noise(rng: Generator, shape: int | tuple[int, ...], power_db: float = 0.0) -> Array:
    parts = rng.standard_normal((*np.atleast_1d(shape), 2), np.float32)
    return parts.view(np.complex64)[..., 0] * np.float32(10 ** (power_db / 20) / math.sqrt(2))


def qam_rows(rng: Generator, link: Profile, symbols: int, side: int = 8) -> Array:
    levels = np.arange(1 - side, side, 2)
    points = (levels[:, None] + 1j * levels).ravel()
    points = (points / np.sqrt(np.mean(abs(points) ** 2))).astype(np.complex64)
    return rng.choice(points, (symbols, link.grid.subcarriers))


def frames(rng: Generator, link: Profile, symbols: int) -> Array:
    """The transmitter's own samples for random bytes, at unit power."""
    transmitter = Transmitter(link)
    count = symbols * link.grid.symbol_length
    samples = transmitter(rng.bytes(transmitter.capacity * (count // link.layout.samples + 1)))
    return samples[:count] / np.float32(link.rms)


def frequencies(link: Profile) -> Array:
    return link.grid.frequencies


def echo(
    link: Profile,
    samples: Array,
    targets: Iterable[Target],
    *,
    migrate: bool = True,
    delay_samples: float = 0.0,
) -> Array:
    """Targets are (range in the middle of the samples, velocity, power in dB).

    Delays are ideal sinc interpolation, and their change is a Taylor series in time.
    """
    size = fft.next_fast_len(len(samples) + 2048)
    spectrum = fft.fft(samples, size)
    omega = 2 * np.pi * fft.fftfreq(size)
    time = np.arange(len(samples)) - (len(samples) - 1) / 2
    total = np.zeros(len(samples), np.complex64)
    for range_m, velocity, power_db in targets:
        delay = 2 * range_m / LIGHT_MPS * link.sample_rate + delay_samples
        term = spectrum * _phasor(-omega * delay)
        delayed = fft.ifft(term)[: len(samples)]
        walk = (2 * velocity / LIGHT_MPS * time).astype(np.float32)
        order, weight = 1, walk
        while migrate and abs(weight[0]) * np.pi**order > 1e-5:
            term *= (-1j * omega).astype(np.complex64)
            delayed += weight * fft.ifft(term)[: len(samples)]
            order += 1
            weight = weight * walk / order
        cycles = 2 * (range_m + velocity * time / link.sample_rate) / LIGHT_MPS * link.frequency
        total += np.float32(10 ** (power_db / 20)) * delayed * _phasor(-2 * np.pi * cycles)
    return total


def _phasor(angle: Array) -> Array:
    turns = angle / (2 * np.pi)
    reduced = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.cos(reduced) + 1j * np.sin(reduced)


def echo_rows(link: Profile, rows: Array, targets: Iterable[Target], legs: int = 2) -> Array:
    """The same per subcarrier, without migration or interference. Bistatic paths have one leg."""
    time = (np.arange(len(rows)) - (len(rows) - 1) / 2) * link.grid.symbol_length / link.sample_rate
    offsets = frequencies(link) * link.sample_rate / link.grid.fft_size
    middle = link.frequency + (offsets[0] + offsets[-1]) / 2
    channel = np.zeros(rows.shape, np.complex64)
    for range_m, velocity, power_db in targets:
        slow = _phasor(-2 * np.pi * legs * velocity * time / LIGHT_MPS * middle)
        fast = _phasor(-2 * np.pi * legs * range_m / LIGHT_MPS * (link.frequency + offsets))
        channel += np.outer(np.float32(10 ** (power_db / 20)) * slow, fast)
    return rows * channel


def steering(link: Profile, angle_deg: float) -> Array:
    """Each antenna's phasor for a plane wave."""
    angle = math.radians(angle_deg)
    nearer_m = link.antenna_positions_m @ [math.sin(angle), math.cos(angle)]
    return _phasor(2 * np.pi * nearer_m / LIGHT_MPS * link.frequency)


def arriving(link: Profile, waves: Iterable[tuple[Array, float]]) -> Array:
    """What the antennas hear of signals, or of rows, that come from these angles."""
    return np.sum([np.multiply.outer(steering(link, angle), wave) for wave, angle in waves], axis=0)


def compare(
    detections: Iterable[Detection],
    targets: Iterable[Target],
    range_m: float = 0.5,
    velocity_mps: float = 0.5,
) -> tuple[list[Target], list[Detection]]:
    """The targets that no detection matches, and the detections left over."""
    missed, ghosts = [], list(detections)
    for target in targets:
        near = [
            found
            for found in ghosts
            if abs(found.range_m - target[0]) <= range_m
            and abs(found.velocity_mps - target[1]) <= velocity_mps
        ]
        if near:
            ghosts.remove(near[0])
        else:
            missed.append(target)
    return missed, ghosts
