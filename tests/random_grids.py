"""Seeded grids of every kind, as a profile's overrides."""

import numpy as np

KINDS = ("whole", "scattered", "notch", "two bands")


def random_grid(seed, sizes=(64, 100, 256, 512)):
    """The seed's remainder chooses the kind of holes."""
    rng = np.random.default_rng(seed)
    size = int(rng.choice(sizes))
    count = int(rng.integers(max(size // 3, 40), size * 7 // 8))
    room = (size * 7 // 8 - count) // 2
    centre = int(rng.integers(-room, room + 1))
    band = centre - count // 2 + np.arange(count)
    start = int(rng.integers(count // 5, count // 2))
    empty = {
        "whole": band[:0],
        "scattered": rng.choice(band, count // 6, replace=False),
        "notch": band[start : start + count // 12],
        "two bands": band[start : start + count // 3],
    }[KINDS[seed % len(KINDS)]]
    return {
        "ofdm.fft_size": size,
        "ofdm.cyclic_prefix": size // 4,
        "ofdm.subcarriers": count,
        "ofdm.centre_subcarrier": centre,
        "ofdm.use_dc": bool(rng.integers(2)),
        "ofdm.empty_subcarriers": empty.tolist(),
        "ofdm.pilot_spacing": 8,
        "ofdm.pilot_shift": int(rng.choice([0, 3])),
    }
