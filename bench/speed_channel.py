"""The simulated channel's speed, in samples per second of CPU time."""

import time
from typing import Any

import numpy as np
from gnuradio.isac import _native
from gnuradio.isac.sim import Channel

CASES: dict[str, dict[str, Any]] = {
    "noise and carrier offset": {},
    "and a fractional delay": {"delay_samples": 0.3},
    "and a clock error of 20 ppm": {"clock_ppm": 20},
    "and TGn model C": {"clock_ppm": 20, "multipath": "tgn-c"},
    "noise, offset, amplifier and phase noise": {"backoff_db": 8, "linewidth_hz": 10},
    "the demo scene": {"scene": "demo"},
}


def main() -> None:
    chunk = np.random.default_rng(0).normal(0, 0.14, 1 << 17).astype(np.float32).view(np.complex64)
    print(f"SIMD target: {_native.simd_targets()[0]}")
    for name, settings in CASES.items():
        channel = Channel(snr_db=10, cfo_hz=20e3, **settings)
        start = time.process_time()
        samples = sum(len(channel.process(chunk)) for _ in range(400))
        print(f"{name:<42} {samples / (time.process_time() - start) / 1e6:4.0f} MS/s")


if __name__ == "__main__":
    main()
