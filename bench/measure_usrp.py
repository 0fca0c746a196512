"""A calibrated target's range on the virtual USRP, over restarts and across overflows."""

import argparse
import contextlib
import io
import json
import os
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from gnuradio import isac
from gnuradio.isac.cli import main as gr_isac

RANGE_M = 87.5
SCENE = f"leakage_db = 0\nnoise_db = -35\n[[targets]]\nrange_m = {RANGE_M}\nlevel_db = -35\n"
RADIOS = (("x310", 25e6), ("x310", 61.44e6), ("x410", 61.44e6))
SYMBOLS = 128


def command(*arguments: object) -> dict[str, Any]:
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        gr_isac([*map(str, arguments), "--json"])
    return dict(json.loads(out.getvalue()))


def range_errors(model: str, rate: float, restarts: int) -> dict[str, Any]:
    """Calibrates once. Each restart then has an interval, an overflow, and more intervals."""
    interval_s = SYMBOLS * isac.Profile.load().grid.symbol_length / rate
    errors: dict[str, list[float]] = {"before": [], "after": []}
    others = 0
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, XDG_CONFIG_HOME=folder),
    ):
        Path(folder, "scene.toml").write_text(SCENE)
        device = f"virtual:{model},scene={folder}/scene.toml"
        delay = command("calibrate", "--usrp", device, "--sample-rate", rate)["delay_samples"]
        for seed in range(1, restarts + 1):
            faults = f"seed={seed},overflow_at={1.3 * interval_s},gap_s={1.2 * interval_s}"
            found = command(
                *("radar", "--usrp", f"{device},{faults}", "--sample-rate", rate),
                *("--set", f"radar.symbols={SYMBOLS}", "--duration", 4 * interval_s),
            )["detections"]
            others += len(found) - 4
            for interval in range(4):
                misses = [abs(d["range_m"] - RANGE_M) for d in found if d["interval"] == interval]
                errors["before" if interval < 2 else "after"].append(min(misses, default=np.inf))
    worst = {f"worst_{when}_m": max(values) for when, values in errors.items()}
    return {"model": model, "rate": rate, "delay_samples": delay, **worst, "others": others}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="2 restarts instead of 20")
    restarts = 2 if parser.parse_args().quick else 20
    print(
        "| virtual radio | MS/s | delay (samples) | worst error (m) | after an overflow (m) |",
        end="",
    )
    print(" other detections |\n|---|---|---|---|---|---|")
    for model, rate in RADIOS:
        row = range_errors(model, rate, restarts)
        print(
            f"| {model.upper()} | {rate / 1e6:g} | {row['delay_samples']:.3f} "
            f"| {row['worst_before_m']:.3f} | {row['worst_after_m']:.3f} | {row['others']} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
