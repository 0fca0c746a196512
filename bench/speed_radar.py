"""The radar's speed per CPU-second, samples in to detections out, with its results checked."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import stock_radar
from gnuradio.isac import _native
from gnuradio.isac.radar import Radar
from gnuradio.isac.radar import _echoes as echoes

LEAKAGE = (0.9, 0, 0)
WEAK = [(41.3, 7.1, -35), (103.1, -13.3, -55)]
STRONG = [(30 + 47.7 * i, 50 - 27.1 * i, -5 - 5 * i) for i in range(5)]


def fastest(feed: Callable[..., Any], inputs: tuple[Any, Any], targets: list[Any]) -> float:
    """The least CPU time for one interval, in seconds."""
    times = []
    for _ in range(60):
        start = time.process_time()
        (interval,) = feed(*inputs)
        times.append(time.process_time() - start)
    missed, _ = echoes.compare(interval.detections, targets, 1, 1)
    if missed:
        raise SystemExit(f"the radar missed {missed}")
    return min(times)


def main() -> None:
    rng = np.random.default_rng(1)
    link = echoes.profile(name="gpas")
    sent = echoes.frames(rng, link, link.radar.symbols)
    hiss = echoes.noise(rng, len(sent), -35)
    print(f"SIMD target {_native.simd_targets()[0]}\n\n| case | speed |\n|---|---|")

    def report(case: str, seconds: float) -> None:
        print(f"| {case} | {len(sent) / seconds / 1e6:.0f} MS/s |", flush=True)

    cases: list[tuple[str, dict[str, Any], list[Any]]] = [
        ("matched filter and CA-CFAR alone", echoes.PLAIN, WEAK),
        ("defaults; leakage and two weak targets", {}, [LEAKAGE, *WEAK]),
        ("the same with OS-CFAR", {"cfar": "os"}, [LEAKAGE, *WEAK]),
        ("defaults; five strong, fast targets more", {}, [LEAKAGE, *WEAK, *STRONG]),
    ]
    for case, settings, scene in cases:
        radar = Radar(echoes.profile(name="gpas", **settings))
        heard = echoes.echo(link, sent, scene) + hiss
        targets = [target for target in scene if target is not LEAKAGE]
        report(case, fastest(radar.process, (sent, heard), targets))

    rows = echoes.qam_rows(rng, link, link.radar.symbols)
    hiss = echoes.noise(rng, rows.shape, -35)
    heard = echoes.echo_rows(link, rows, [(0, 0, 0), *WEAK], legs=1) + hiss
    radar = Radar(link, bistatic=True)
    report("bistatic rows, defaults", fastest(radar.process_symbols, (rows, heard), WEAK))

    radar = Radar(echoes.profile(cfar="os", max_range_m=1e6, **echoes.PLAIN))
    heard = echoes.echo_rows(link, rows, WEAK) + hiss
    cells = radar.range_m.size * radar.velocity_mps.size
    rate = cells / fastest(radar.process_symbols, (rows, heard), WEAK)
    print(f"| OS-CFAR, 448 reference cells, forming the map too | {rate / 1e6:.0f} Mcells/s |")

    if not stock_radar.is_installed():
        print("\nThe peer gr-radar is not installed, and is skipped.")
        return
    heard = echoes.echo(link, sent, WEAK[:1]) + echoes.noise(rng, len(sent), -35)
    report(
        "gr-radar: the map alone, 1024 × 64", stock_radar.map_seconds(link, sent, heard, WEAK[0])
    )
    rate = stock_radar.os_cfar_cells_per_second(rng)
    print(f"| gr-radar: OS-CFAR alone, 400 reference cells | {rate / 1e6:.3f} Mcells/s |")


if __name__ == "__main__":
    main()
