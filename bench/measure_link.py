"""The SNR that each profile needs, and what synchronisation and estimation cost."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr, isac
from gnuradio.isac.schemes.coded import leading_shaped_bits
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
IMPAIRED = {"cfo_hz": 108e3, "clock_ppm": 20, "delay_samples": 300.4, "dc": 0.02}


def needed_snr_db(arrives: Callable[[float], bool]) -> float:
    """The SNR from which one frame with one draw of noise arrives, by bisection to 0.02 dB."""
    low, high = -1.0, 23.0
    while high - low > 0.03:
        middle = (low + high) / 2
        low, high = (low, middle) if arrives(middle) else (middle, high)
    return (low + high) / 2


def arrives(receiver: isac.Receiver, frame: Samples, options: dict[str, Any], snr: float) -> bool:
    received = isac.Channel(receiver.profile, snr, **options, **IMPAIRED)(frame)
    return any(found.ok for found in receiver(received))


class ToldReceiver:
    """Is told timing, channel and noise variance, and has no offsets to remove."""

    def __init__(self, profile: isac.Profile) -> None:
        self.profile = profile
        points, scheme = profile.scheme.points(), profile.scheme
        self.demapper = isac.Demapper(points, scheme.demapper)
        self.pas = isac.Pas(
            points, leading_shaped_bits(points), profile.layout.data_symbols, scheme.bits_per_symbol
        )

    def arrives(self, frame: Samples, options: dict[str, Any], snr_db: float) -> bool:
        grid, layout, early = self.profile.grid, self.profile.layout, 32
        channel = isac.Channel(self.profile, snr_db, **options)
        symbols = channel(frame)[: layout.samples].reshape(-1, grid.symbol_length)
        windows = symbols[-layout.payload_symbols :, grid.cyclic_prefix - early : -early]
        rows = np.fft.fft(np.roll(windows, -early, axis=1), norm="ortho")[:, grid.frequencies]
        level = self.profile.rms * np.sqrt(grid.fft_size / grid.subcarriers)
        data = np.delete(np.arange(grid.subcarriers), isac.Pilots(layout).positions)
        gain = level * channel.frequency_response()[data]
        llr = self.demapper(rows[:, data] / gain, channel.noise_var / abs(gain) ** 2)
        iterations = self.profile.scheme.iterations
        return bool(self.pas.decode(llr.reshape(layout.data_symbols, -1), iterations).ok)


def thresholds(name: str, multipath: str | None, frames: int) -> NDArray[np.float64]:
    """Each frame's needed SNR, for our receiver (first row) and the one that is told."""
    profile = isac.Profile.load(name)
    transmitter, ours, told = (
        isac.Transmitter(profile),
        isac.Receiver(profile),
        ToldReceiver(profile),
    )
    results = []
    for seed in range(frames):
        frame, options = transmitter.idle(), {"multipath": multipath, "seed": seed}
        tests = partial(arrives, ours, frame, options), partial(told.arrives, frame, options)
        results.append([needed_snr_db(test) for test in tests])
    return np.array(results).T


def long_run(frames: int) -> tuple[int, int]:
    """Good and bad frames of a flowgraph whose chunks do not line up with frames."""
    top, profile = gr.top_block(), isac.Profile.load("gpas")
    wire, receiver = blocks.copy(gr.sizeof_gr_complex), isac.ofdm_receiver(profile, pdu=True)
    size = frames * isac.Transmitter(profile).capacity
    top.connect(
        blocks.null_source(1),
        blocks.head(1, size),
        isac.ofdm_transmitter(profile, total_size=size),
        isac.channel_simulator(profile, 16, **IMPAIRED),
        wire,
        receiver,
    )
    wire.set_max_noutput_items(3001)
    top.run()
    return receiver.frames_ok(), receiver.frames_bad()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    print("| profile | channel | SNR for 9 frames in 10 | if told the channel | mean loss |")
    print("|---|---|---|---|---|")
    cases = [(name, None) for name in ("gpas", "pas", "qam64", "psk8", "qpsk")]
    for name, multipath in [*cases, ("gpas", "tgn-c"), ("pas", "tgn-c"), ("qpsk", "tgn-c")]:
        ours, told = thresholds(name, multipath, 8 if quick else 40)
        figures = np.quantile(ours, 0.9), np.quantile(told, 0.9), np.mean(ours - told)
        cells = " | ".join(f"{figure:.2f} dB" for figure in figures)
        print(f"| {name} | {multipath or 'awgn'} | {cells} |", flush=True)
    print("\nback to back: {} frames ok, {} bad".format(*long_run(500 if quick else 20_000)))


if __name__ == "__main__":
    main()
