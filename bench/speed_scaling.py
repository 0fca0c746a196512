"""Whether ten times the file takes ten times the time and the same memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from commands import Command, record
from timing import Figure, Timer

COMMANDS = (
    ["tx", "{}.in", "{}.out"],
    ["rx", "{}.sent", "{}.out"],
    ["radar", "{}.sent", "--reference", "{}.sent"],
)


def figures(timer: Timer) -> Iterator[Figure]:
    short = 30 if timer.quick else 100
    # The first frame counts as start-up.
    lengths = (1 + short, 1 + 10 * short)
    with tempfile.TemporaryDirectory() as folder:
        for frames in (1, *lengths):
            record(Path(folder), "gpas", frames)
        for arguments in COMMANDS:
            small, large = (Command(arguments, Path(folder)).cost(timer, n) for n in lengths)
            job = f"`gr_isac {arguments[0]}`, ten times the file"
            yield Figure(f"{job}: time", large.cpu_s / small.cpu_s, "×", most=12)
            yield Figure(f"{job}: memory", large.peak_mb / small.peak_mb, "×", most=1.05)
            yield Figure(f"{job}: peak", large.peak_mb, "MB", most=300)
