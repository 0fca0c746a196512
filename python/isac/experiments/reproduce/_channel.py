"""Accuracy of the simulated channel."""

from functools import partial
from typing import Any

import numpy as np

from ...profile import Profile
from ...sim import Channel
from ...sim.models import delay_profile
from ._frame import Data, Jobs, Picture, Report, Row, Table, one

_DOPPLER_HZ = 2500
_LEVELS_DB = (-20, -15, -10, -5, 0, 3, 5)
_BAND_EDGES = np.linspace(-1, 1, 17)  # over the largest shift
# Each model's stated rms delay spread, in ns.
_SPREADS = {f"tdl-{letter}": 100 for letter in "abcde"} | {"tdl-a30": 30, "tdl-b100": 100}
_SPREADS |= {"tdl-c300": 300}
_PULSE_AT, _SOUNDING = 64, 256


def worst_error(clock_ppm: float, delays: int, tones: int) -> Row:
    profile, n, worst = Profile.load(), np.arange(2000), 0.0
    for delay in np.linspace(0.001, 0.999, delays):
        channel = Channel(profile, clock_ppm=clock_ppm, delay_samples=delay)
        time = (n - delay) * (1 + clock_ppm * 1e-6)
        for frequency in np.linspace(0, 7 / 16, tones):
            output = channel(np.exp(2j * np.pi * frequency * n))
            error = output[40:1900] - np.exp(2j * np.pi * frequency * time[40:1900])
            worst = max(worst, np.abs(error).max())
    return {"ppm": clock_ppm, "delays": delays, "tones": tones, "error_db": 20 * np.log10(worst)}


def fading(cycles: int) -> Row:
    """What a constant becomes behind TDL-C, over so many cycles of the largest shift."""
    channel, kept = Channel(multipath="tdl-c", doppler_hz=_DOPPLER_HZ), 64
    per_cycle = channel.profile.sample_rate / _DOPPLER_HZ / kept
    ones = np.ones(1 << 16, np.complex64)
    chunks = round(cycles * per_cycle * kept / len(ones))
    # The channel gives whole tiles of 256 samples, so these stay evenly spaced.
    gains = np.concatenate([channel.process(ones)[::kept].copy() for _ in range(chunks)])[2:]
    spectrum = abs(np.fft.fft(gains * np.hanning(len(gains)))) ** 2
    shifts = np.fft.fftfreq(len(gains), 1 / per_cycle)
    edges = np.r_[-np.inf, _BAND_EDGES[1:-1], np.inf]
    below = abs(gains)[:, None] < 10 ** (np.array(_LEVELS_DB) / 20)
    return {
        "cycles": cycles,
        "power": float(np.mean(abs(gains) ** 2, dtype=float)),
        "bands": (np.histogram(shifts, edges, weights=spectrum)[0] / spectrum.sum()).tolist(),
        "outside_db": 10 * np.log10(spectrum[abs(shifts) > 1.01].sum() / spectrum.sum()),
        "below": below.mean(axis=0).tolist(),
        "crossings": (np.sum(below[:-1] & ~below[1:], axis=0) * per_cycle / len(gains)).tolist(),
    }


def _pulse(delay: float = 0.0) -> Any:
    """Of unit energy, with a raised cosine over 7/8 of the sample rate as its spectrum."""
    frequencies = np.fft.fftfreq(_SOUNDING, 1.0)
    shape = np.cos(np.pi * np.clip(frequencies * 8 / 7, -0.5, 0.5)) ** 2
    pulse = np.fft.ifft(shape * np.exp(-2j * np.pi * frequencies * (_PULSE_AT + delay)))
    return pulse / np.linalg.norm(pulse)


def _variance(powers: Any) -> float:
    return float(np.cov(np.arange(len(powers)), aweights=powers, ddof=0))


def sounding(model: str, pulses: int) -> Row:
    """The mean power of a pulse's echoes. Each stream has a new draw of the fading."""
    channel, pulse = Channel(multipath=model, doppler_hz=_DOPPLER_HZ), _pulse()
    rate = channel.profile.sample_rate
    heard = sum(abs(channel(pulse)).astype(float) ** 2 for _ in range(pulses)) / pulses
    taps = delay_profile(model, rate, None, None)
    pairs = zip([0.0, *taps.delays], [taps.sight, *taps.powers], strict=True)
    expected = sum(power * abs(_pulse(delay)) ** 2 for delay, power in pairs)
    heard_db, expected_db = (10 * np.log10(powers + 1e-30) for powers in (heard, expected))
    row = {
        "model": model,
        "pulses": pulses,
        "power": float(np.sum(heard)),
        "spread_ns": (_variance(heard) - _variance(abs(pulse) ** 2)) ** 0.5 / rate * 1e9,
        "error_db": abs(heard_db - expected_db)[expected_db > -40].max(),
    }
    if model == "tdl-c":
        shown = slice(_PULSE_AT - 3, _PULSE_AT + 58)
        row["delays_ns"] = ((np.arange(_SOUNDING)[shown] - _PULSE_AT) / rate * 1e9).tolist()
        row |= {"heard_db": heard_db[shown].tolist(), "expected_db": expected_db[shown].tolist()}
    return row


def jobs(quick: bool) -> Jobs:
    counts = (5, 8) if quick else (21, 57)
    return {
        "errors": [partial(worst_error, ppm, *counts) for ppm in (0, 0.39, 20, 39, 500)],
        "fading": [partial(fading, 40 if quick else 20000)],
        "sounding": [partial(sounding, model, 30 if quick else 10000) for model in _SPREADS],
    }


def _jakes_bands() -> Any:
    return np.diff(np.arcsin(_BAND_EDGES)) / np.pi


def _rice_crossings(level_db: Any) -> Any:
    level = 10 ** (np.asarray(level_db) / 20)
    return np.sqrt(2 * np.pi) * level * np.exp(-(level**2))


def _draw(faded: Row, sounded: Row, figure: Any) -> None:
    centres, levels = (_BAND_EDGES[1:] + _BAND_EDGES[:-1]) / 2, np.linspace(-20, 5)
    delays = sounded["delays_ns"]
    panels = {
        ("Doppler shift over the largest", "Share of the power"): (
            (centres, _jakes_bands()),
            (centres, faded["bands"]),
        ),
        ("Level over the rms (dB)", "Crossings per cycle"): (
            (levels, _rice_crossings(levels)),
            (_LEVELS_DB, faded["crossings"]),
        ),
        ("Delay (ns)", "Mean power (dB)"): (
            (delays, sounded["expected_db"]),
            (delays, sounded["heard_db"]),
        ),
    }
    for axes, ((x, y), (line, dots)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.plot(*line, label="closed form")
        axes.plot(*dots, "o", markersize=3, label="simulator")
        axes.set(xlabel=x, ylabel=y)
    figure.axes[0].legend()
    figure.axes[2].set_ylim(-50, 0)


def _fading_report(faded: Row, soundings: list[Row]) -> Report:
    yield Picture(
        "fading",
        "Doppler spectrum, level crossings and delay profile of TDL-C, against closed forms",
        partial(_draw, faded, one(soundings, model="tdl-c")),
    )
    worst = abs(faded["bands"] / _jakes_bands() - 1).max()
    yield (
        f"A constant went through one draw of `tdl-c` at {_DOPPLER_HZ} Hz, for {faded['cycles']} "
        f"cycles of that shift. Its mean power was {faded['power']:.3f}. In each of "
        f"{len(faded['bands'])} bands of Doppler shift, its share of the power was within "
        f"{worst:.1%} of Jakes's spectrum 1 / (π √(f_D² − f²)), where f_D is the largest shift. "
        f"The share beyond 1.01 f_D was {faded['outside_db']:.0f} dB."
    )
    yield Table(
        "crossings",
        "The same draw against Rayleigh fading. That lies under a level ρ for the share "
        "1 − exp(−ρ²) of the time, and rises through it √(2π) ρ exp(−ρ²) times in each cycle.",
        [
            {
                "level, dB": f"{level_db}",
                "time under it": f"{below:.4f}",
                "Rayleigh's": f"{-np.expm1(-(10 ** (level_db / 10))):.4f}",
                "crossings per cycle": f"{crossings:.3f}",
                "closed form": f"{_rice_crossings(level_db):.3f}",
            }
            for level_db, below, crossings in zip(
                _LEVELS_DB, faded["below"], faded["crossings"], strict=True
            )
        ],
    )
    yield Table(
        "profiles",
        f"The mean echo of {soundings[0]['pulses']} pulses, each through a new draw. The spread is "
        "without the pulse's own. The error is against the standard's taps, each with the pulse's "
        "shape, wherever those give over -40 dB.",
        [
            {
                "model": f"`{row['model']}`",
                "power": f"{row['power']:.3f}",
                "rms delay spread, ns": f"{row['spread_ns']:.1f}",
                "nominal": f"{_SPREADS[row['model']]}",
                "worst error, dB": f"{row['error_db']:.2f}",
            }
            for row in soundings
        ],
    )


def report(data: Data) -> Report:
    rows = data["errors"]
    yield Table(
        "errors",
        f"The worst error of {rows[0]['delays']} fractional delays, against {rows[0]['tones']} "
        "exact tones within 7/8 of the sample rate.",
        [
            {"clock error, ppm": f"{row['ppm']:g}", "worst error, dB": f"{row['error_db']:.1f}"}
            for row in rows
        ],
    )
    # Measurements from before the fading was added have none.
    if "fading" in data:
        yield from _fading_report(data["fading"][0], data["sounding"])
