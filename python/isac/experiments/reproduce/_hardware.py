"""Behind imperfect hardware."""

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import signal

from ...links.receiver import Receiver
from ...links.transmitter import Transmitter
from ...profile import Profile
from ...profile.link import ReceiverSettings
from ...radar import Radar
from ...sim import Channel, Scene, Target
from . import _impairments as spoil
from ._frame import Data, Jobs, Report, Row, Table, distinct, one, where
from ._tools import MOST_SNR_DB, Array, decibels, noise, threshold

SCHEMES = ("gpas", "pas", "qam64", "trellis-joint", "shaping-code", "apfbm")
_RMS = 0.2
_UNCORRECTED = {f"receiver.{field.name}": False for field in dataclasses.fields(ReceiverSettings)}
_LONG = {"ofdm.fft_size": 12672, "ofdm.payload_symbols": 8}

Change = Callable[[Array], Array]


def _same(samples: Array) -> Array:
    return samples


def _with_tones(*tones: tuple[float, float]) -> Change:
    """Each is a place in subcarriers, and dB over the signal."""
    return lambda x: sum(
        (spoil.tone(len(x), at / 1024, _RMS * 10 ** (db / 20)) for at, db in tones), x
    )


def _shaken(samples: Array) -> Array:
    return Channel(phase_noise="x410")(samples)


# What happens before the noise is added, what after, and the profile's overrides.
LINK: dict[str, tuple[Change, Change, Row]] = {
    "clean": (_same, _same, {}),
    "receiver IQ imbalance of 2 dB and 12°": (_same, lambda x: spoil.imbalanced(x, 2, 12), {}),
    "a tone at +10 dB on a subcarrier": (_with_tones((100, 10)), _same, {}),
    "a tone at +10 dB between two": (_with_tones((-233.5, 10)), _same, {}),
    "a tone at +10 dB in the guard band": (_with_tones((480.3, 10)), _same, {}),
    "three tones at 0 dB": (_with_tones((14, 0), (-233.5, 0), (377.3, 0)), _same, {}),
    "I and Q swapped": (_same, lambda x: 1j * x.conj(), {}),
    "the amplifier at 5 dB back-off": (lambda x: spoil.amplified(x, 5), _same, {}),
    "an X410's phase noise at both ends": (_shaken, _same, {}),
    "FFT 12672, true clock": (_same, _same, _LONG),
    "FFT 12672, clock 20 ppm off": (lambda x: spoil.clocked(x, 20)[0], _same, _LONG),
}


def _bursts(level_db: float, length: int, band: tuple[float, float]) -> Change:
    """They fill a tenth of the time."""
    level = np.float32(_RMS * 10 ** (level_db / 20))
    return lambda x: x + level * spoil.bursts(len(x), length, 0.1, band, 1)


_WIFI = (0.05, 0.375)
# The SNR, and what happens after the noise is added.
SHARES: dict[str, tuple[float, Change]] = {
    "gain steps of 6 dB every 100,000 samples": (15, lambda x: spoil.stepped(x, 6, 100_000)),
    "Wi-Fi at −10 dB for 100 µs": (20, _bursts(-10, 6144, _WIFI)),
    "Wi-Fi at +3 dB for 19 µs": (20, _bursts(3, 1152, _WIFI)),
    "Wi-Fi at +3 dB for 100 µs": (15, _bursts(3, 6144, _WIFI)),
}


class _Stream:
    """Frames in a row, and one draw of the noise that is scaled to each SNR."""

    def __init__(self, profile: Profile, frames: int, before: Change = _same) -> None:
        self.profile, self.frames, grid = profile, frames, profile.grid
        sent = before(np.pad(Transmitter(profile).idle(frames), (1000, 3096)))
        turn = spoil.tone(len(sent), 20e3 / profile.sample_rate, 1)
        self._sent = sent * turn
        level = _RMS * (grid.fft_size / grid.subcarriers) ** 0.5
        self._noise = noise(np.random.default_rng(0), sent.shape) * np.float32(level)

    def share(self, snr_db: float, after: Change, corrected: bool) -> float:
        receiver = Receiver(Profile.load(self.profile, {} if corrected else _UNCORRECTED))
        heard = after(self._sent + self._noise * np.float32(10 ** (-snr_db / 20)))
        return sum(frame.ok for frame in receiver(heard)) / self.frames


def needed_snr(name: str, impairment: str, frames: int, both: bool = False) -> Row:
    """The SNR at which nine frames in ten arrive; with ``both``, also without the corrections."""
    before, after, overrides = LINK[impairment]
    stream = _Stream(
        Profile.load(name, overrides), max(frames // 4, 2) if overrides else frames, before
    )
    row: Row = {"profile": name, "impairment": impairment, "frames": frames}
    for key in ("snr_db", "uncorrected_db")[: 1 + both]:
        works = partial(lambda snr, on: stream.share(snr, after, on) >= 0.9, on=key == "snr_db")
        row[key] = threshold(works, 10.5, 0.32, 0.025)
    return row


def share(name: str, impairment: str, frames: int) -> Row:
    stream = _Stream(Profile.load(name), frames)
    shares = {key: stream.share(*SHARES[impairment], key == "on") for key in ("on", "off")}
    return {"profile": name, "impairment": impairment, "frames": frames, **shares}


def _interfered(samples: Array) -> Array:
    return samples + np.float32(_RMS * 10 ** (-40 / 20)) * spoil.bursts(
        len(samples), 1152, 0.05, (-0.5, 0.5), 2
    )


RADAR: dict[str, tuple[Change, Change]] = {
    "clean": (_same, _same),
    "receiver IQ imbalance of 0.3 dB and 2°": (_same, lambda x: spoil.imbalanced(x, 0.3, 2)),
    "transmitter IQ imbalance of 0.3 dB and 2°": (lambda x: spoil.imbalanced(x, 0.3, 2), _same),
    "the amplifier at 10 dB back-off": (lambda x: spoil.amplified(x, 10), _same),
    "all three": (
        lambda x: spoil.amplified(spoil.imbalanced(x, 0.3, 2), 10),
        lambda x: spoil.imbalanced(x, -0.2, 3),
    ),
    "bursts 20 dB over the noise in 5% of the symbols": (_same, _interfered),
}
_TARGETS = (Target(42, 14, -60), Target(87.5, 0, -60), Target(131, -27, -60), Target(220, 45, -60))


def radar_snr(name: str, impairment: str, intervals: int) -> Row:
    """The mean SNR of four targets as strong as the noise, one of them static."""
    before, after = RADAR[impairment]
    profile, length = Profile.load(name), intervals * 512 * 1152
    sent = Transmitter(profile).idle(15 * intervals)[:length]
    heard = after(Channel(profile, scene=Scene(_TARGETS, leakage_db=0, noise_db=-60))(before(sent)))
    row: Row = {"profile": name, "impairment": impairment, "intervals": intervals}
    for key in ("on", "off"):
        switches = dict.fromkeys(
            ("radar.cancel_distortion", "radar.blank_interference"), key == "on"
        )
        radar = Radar(Profile.load(profile, switches))
        found = [d for interval in radar.process(sent, heard) for d in interval.detections]
        nearest = [
            [
                d.snr_db
                for d in found
                if abs(d.range_m - t.at().range_m) < 3 and abs(d.velocity_mps - t.velocity_mps) < 3
            ]
            for t in _TARGETS
        ]
        # A target that is missed counts as just under the threshold.
        row[key] = float(np.mean([(snrs + [11] * intervals)[:intervals] for snrs in nearest]))
    return row


def spectrum(window: int, frames: int) -> Row:
    """The density from 28 to 30.72 MHz over that in the band: its mean, and its highest."""
    sent = Transmitter(Profile.load("gpas", {"transmit.window": window})).idle(frames)
    hertz, density = signal.welch(
        sent, 61.44e6, "blackmanharris", 1024, return_onesided=False, detrend=False
    )
    outside = density[abs(hertz) >= 28e6] / density[abs(hertz) < 26e6].mean()
    return {"window": window, "mean_db": decibels(outside), "highest_db": decibels(outside.max())}


def jobs(quick: bool) -> Jobs:
    schemes, frames = (SCHEMES[:1], 4) if quick else (SCHEMES, 100)
    links = list(LINK)[:2] if quick else LINK
    return {
        "link": [
            partial(needed_snr, s, one, frames, s == "gpas") for s in schemes for one in links
        ],
        "shares": [partial(share, s, one, 2 * frames) for s in schemes for one in SHARES],
        "radar": [
            partial(radar_snr, s, one, 1 if quick else 4)
            for s in schemes
            for one in list(RADAR)[: 2 if quick else None]
        ],
        "spectrum": [partial(spectrum, window, frames) for window in (0, 32, 64, 96)],
    }


def report(data: Data) -> Report:
    link, shares, radar = data["link"], data["shares"], data["radar"]
    schemes = distinct(link, "profile")

    def level(snr_db: float) -> str:
        return "never" if snr_db >= MOST_SNR_DB else f"{snr_db:.2f}"

    yield Table(
        "link",
        f"The SNR in dB at which nine in ten of {link[0]['frames']} frames arrive, or of a "
        "quarter as many with the long FFT. "
        "All cases share one draw of the noise, so differences hold to about 0.05 dB. The "
        "impairments are plain "
        "NumPy, but for the phase noise, and the amplifier is oversampled. The SNR refers to the "
        "amplifier's "
        "linear gain. `gpas`, `pas` and `qam64` have the same rate.",
        [
            {
                "impairment": name,
                "`gpas`, uncorrected": level(where(link, impairment=name)[0]["uncorrected_db"]),
            }
            | {f"`{s}`": level(one(link, profile=s, impairment=name)["snr_db"]) for s in schemes}
            for name in distinct(link, "impairment")
        ],
    )
    if {"pas", "qam64"} <= set(schemes):
        gains = {
            name: one(link, profile="qam64", impairment=name)["snr_db"]
            - one(link, profile="pas", impairment=name)["snr_db"]
            for name in distinct(link, "impairment")
        }
        worst = min(gains, key=lambda name: gains[name])
        yield (
            f"Does shaping keep its gain? `pas` needs {gains['clean']:.2f} dB less than `qam64` "
            "on a clean link. Behind these "
            f"impairments the gain is from {gains[worst]:.2f} dB, with {worst}, to "
            f"{max(gains.values()):.2f} dB."
        )
    yield Table(
        "shares",
        f"The share of {shares[0]['frames']} frames that arrive, with the corrections and, in "
        "brackets, without. The Wi-Fi is 20 MHz wide and fills a tenth of the time. Its level "
        "refers to the signal.",
        [
            {"impairment": f"{name}, SNR {SHARES[name][0]} dB"}
            | {
                f"`{row['profile']}`": f"{row['on']:.1%} ({row['off']:.1%})"
                for row in where(shares, impairment=name)
            }
            for name in distinct(shares, "impairment")
        ],
    )

    def loss(row: Row) -> str:
        clean_db = one(radar, profile=row["profile"], impairment="clean")["off"]
        return f"{clean_db - row['on']:z.1f} ({clean_db - row['off']:z.1f})"

    yield Table(
        "radar",
        "The dB of SNR that the radar loses, with its canceller and blanking and, in brackets, "
        "without. The leakage is at 0 dB, and the "
        "noise and four targets, one of them static, at −60 dB. Each figure is the mean of "
        f"{radar[0]['intervals']} intervals.",
        [
            {"impairment": name}
            | {f"`{row['profile']}`": loss(row) for row in where(radar, impairment=name)}
            for name in distinct(radar, "impairment")
        ],
    )
    yield Table(
        "spectrum",
        "The spectral density of `gpas` from 28 to 30.72 MHz, in dB against that in the band.",
        [
            {
                "`transmit.window`": row["window"],
                "mean": f"{row['mean_db']:.1f}",
                "highest": f"{row['highest_db']:.1f}",
            }
            for row in data["spectrum"]
        ],
    )
