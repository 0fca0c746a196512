"""Whether kernels allocate while they process. As a script, this is the process under watch."""

import ctypes
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from gnuradio import isac
from timing import Figure, Timer, require

CALLS = 10


def _jobs() -> Iterator[tuple[str, str, Callable[[], object]]]:
    """The kind of kernel, its case, and a call that processes two frames or one interval."""
    for name in isac.Profile.names():
        transmitter = isac.Transmitter(name)
        heard = isac.Channel(name, snr_db=20)(transmitter.idle(2))
        yield "transmitters of all profiles", name, partial(transmitter.idle, 2)
        receiver = isac.Receiver(name, details=True)
        yield "receivers of all profiles", name, partial(receiver.process, heard)

    link = isac.Profile.load("gpas")
    sent = isac.Transmitter(link).idle(10)[: link.radar.symbols * link.grid.symbol_length]
    channel = isac.Channel(link, scene="demo", clock_ppm=1, cfo_hz=1, linewidth_hz=1)
    yield "channel", "demo", partial(channel.process, sent)
    echo = isac.Channel(link, scene="demo")(sent)[: len(sent)]
    for cfar in ("ca", "os"):
        radar = isac.Radar(isac.Profile.load(link, {"radar.cfar": cfar}))
        yield "radar", cfar, partial(radar.process, sent, echo)


def _watch() -> None:
    counting, allocations = (
        ctypes.c_int.in_dll(ctypes.CDLL(None), name) for name in ("counting", "allocations")
    )

    def count(job: Callable[[], object], calls: int) -> int:
        allocations.value, counting.value = 0, 1
        for _ in range(calls):
            job()
        counting.value = 0
        return allocations.value

    require(count(partial(isac.Demapper, "qpsk"), 1) > 0, "the counter of allocations")
    counts: dict[str, dict[str, int]] = {}
    for kind, case, job in _jobs():
        # The first frames give the outputs their size.
        job()
        job()
        counts.setdefault(kind, {})[case] = count(job, CALLS)
    print(json.dumps(counts))


def figures(_: Timer) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        source, counter = Path(__file__).with_name("count_allocations.c"), f"{folder}/counter.so"
        subprocess.run(["cc", "-O1", "-shared", "-fPIC", source, "-o", counter], check=True)
        watched = os.environ | {"LD_PRELOAD": counter}
        counts = json.loads(subprocess.check_output([sys.executable, __file__], env=watched))
    for kind, cases in counts.items():
        culprits = "".join(f", `{case}`" for case, count in cases.items() if count)
        yield Figure(f"allocations: {kind}{culprits}", sum(cases.values()), "", most=0)


if __name__ == "__main__":
    _watch()
