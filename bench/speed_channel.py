"""The simulated channel."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio.isac.sim import Channel
from timing import Figure, Timer, require

CASES: dict[str, dict[str, Any]] = {
    "noise and carrier offset": {},
    "those and a fractional delay": {"delay_samples": 0.3},
    "those and a clock error": {"clock_ppm": 20},
    "those and TGn model C": {"clock_ppm": 20, "multipath": "tgn-c"},
    "noise, offset and TDL-C at 650 Hz": {"multipath": "tdl-c", "doppler_hz": 650},
    "noise, offset and TDL-C at 2500 Hz": {"multipath": "tdl-c", "doppler_hz": 2500},
    "noise, offset, amplifier and phase noise": {"backoff_db": 8, "linewidth_hz": 10},
    "the scene `demo`": {"scene": "demo"},
}


def figures(timer: Timer) -> Iterator[Figure]:
    chunk = np.random.default_rng(0).normal(0, 0.14, 1 << 18).astype(np.float32).view(np.complex64)
    for name, settings in CASES.items():
        channel = Channel(snr_db=10, cfo_hz=20e3, **settings)
        require(0.1 < np.var(channel.process(chunk)) / np.var(chunk) < 10, f"a channel of {name}")
        rate = timer.rate(len(chunk), partial(channel.process, chunk))
        yield Figure(f"`Channel`: {name}", rate, "MS/s")
