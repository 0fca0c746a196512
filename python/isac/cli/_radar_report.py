"""What gr_isac radar makes of intervals, wherever they come from."""

import argparse
import contextlib
import itertools
import json
import math
import shutil
import sys
import tempfile
from collections.abc import Iterable
from typing import IO, Any

from .._core.files import PathLike, check_outputs, replacing
from ..profile import Profile
from ..radar import Interval
from ..radar.display import counted
from ..radar.records import FORMAT, Record, RecordWriter, records
from ..radar.tracker import Tracker
from ._output import add_json_option, note

_HEADER = "interval    time (s)   range (m)  velocity (m/s)  SNR (dB)  power (dB)  track"
_ROW = (
    "{interval:8d}  {time_s:10.4f}  {range_m:10.2f}  {velocity_mps:+z14.2f}  {snr_db:8.1f}"
    "  {power_db:10.1f}  {track:5d}"
)


def add_report_options(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)
    parser.add_argument("--csv", metavar="FILE", help="write the detections, one in each row")
    parser.add_argument(
        "--plot", metavar="FILE", help="save a range-Doppler map as .png, .svg, .pdf or .jpg"
    )


class Report:
    """Tracks, prints and saves intervals in constant memory. Bad outputs are refused at once."""

    def __init__(
        self, args: argparse.Namespace, profile: Profile, bistatic: bool, *inputs: PathLike | None
    ) -> None:
        check_outputs({"--csv": args.csv, "--plot": args.plot}, *inputs)
        if args.plot is not None:
            from ..plots import check_picture

            check_picture(args.plot)
        self.intervals = self.cells_tested = self.detections = self._blanked = self._capped = 0
        self.lost = 0
        self._distortion = 0.0
        self._args, self._profile, self._bistatic = args, profile, bistatic
        self._tracker = Tracker(profile, bistatic=bistatic)
        self._pictured: Interval | None = None

    def write(self, intervals: Iterable[Interval], counts: dict[str, Any]) -> None:
        """Report all the intervals. `counts` joins the summary, and is read only after the last."""
        args = self._args
        with tempfile.SpooledTemporaryFile(1 << 20, "w+") as spool:
            with contextlib.ExitStack() as outputs:
                table = figure = None
                if args.csv:
                    table = RecordWriter(outputs.enter_context(replacing(args.csv, self._failed)))
                if args.plot:
                    from ..plots import picture

                    figure = outputs.enter_context(picture(args.plot, failed=self._failed))
                for interval in intervals:
                    rows = records(interval, self._tracker.update(interval))
                    if table:
                        table.write(rows)
                    self._list(rows, spool)
                    self._count(interval)
                if figure:
                    self._draw(figure.subplots())
            self._summarise(spool, counts)

    def _failed(self) -> bool:
        return not self.cells_tested

    def _list(self, rows: list[Record], spool: IO[str]) -> None:
        if self._args.json:
            for number, row in zip(itertools.count(self.detections), rows):
                spool.write(", " * bool(number) + json.dumps(row, allow_nan=False))
        elif rows:
            header = [] if self.detections else [_HEADER]
            if sys.stderr.isatty():
                # Wipes the progress bar, which draws itself again below.
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            try:
                print(*header, *(_ROW.format(**row) for row in rows), sep="\n", flush=True)
            except OSError as error:
                error.filename = "standard output"  # or the open --csv would get the blame
                raise

    def _count(self, interval: Interval) -> None:
        self.intervals += 1
        self.cells_tested += interval.cells_tested
        self.detections += len(interval.detections)
        self._blanked += interval.blanked
        self._capped += interval.capped
        self.lost += interval.reference_lost
        self._distortion = max(self._distortion, interval.distortion)
        self.consider_picture(interval)

    def consider_picture(self, interval: Interval) -> None:
        """Keep an interval's map for --plot, if it is the best so far."""
        if interval.map and (self._pictured is None or _merit(interval) > _merit(self._pictured)):
            self._pictured = interval

    def _draw(self, axes: Any) -> None:
        from ..plots import draw_range_doppler

        interval = self._pictured
        if interval is None:
            axes.text(0.5, 0.5, "No symbols were found.", horizontalalignment="center")
            axes.set_axis_off()
            return
        draw_range_doppler(axes, interval, bistatic=self._bistatic)
        title = (
            f"{self._profile.name}: interval {interval.index} at {interval.time_s * 1e3:.1f} ms, "
            f"{counted(interval.symbols, 'symbol')}"
        )
        axes.set_title(title + ", reference lost" * interval.reference_lost, parse_math=False)

    def _summarise(self, spool: IO[str], counts: dict[str, int]) -> None:
        distortion_db = 10 * math.log10(self._distortion) if self._distortion else None
        if self.lost:
            note(
                f"the reference was lost in {self.lost} of {counted(self.intervals, 'interval')}, "
                "which report no targets: the frames did not decode, or the direct path faded; "
                "try a more robust profile, a clear line of sight or fewer radar.symbols"
            )
        if not self._args.json:
            if distortion_db is not None:
                note(
                    f"images or distortion of up to {distortion_db:.0f} dB of the echo were "
                    "cancelled"
                )
            if self._blanked:
                note(f"{counted(self._blanked, 'symbol')} with interference were left out")
            if self._capped:
                note(
                    f"in {counted(self._capped, 'interval')} the noise lay below what "
                    "radar.dynamic_range_db and single "
                    "precision allow, so that limit set the threshold and the SNRs"
                )
            print(
                f"{counted(self.detections, 'detection')} in "
                f"{counted(self.intervals, 'interval')}; of {self.cells_tested} cells tested, "
                f"noise alone should pass {self.cells_tested * self._profile.radar.pfa:.2g}"
            )
            return
        summary = {
            "format": FORMAT,
            "bistatic": self._bistatic,
            "intervals": self.intervals,
            "cells_tested": self.cells_tested,
            "symbols_blanked": self._blanked,
            "intervals_capped": self._capped,
            "distortion_db": distortion_db,
            **({"intervals_lost": self.lost} if self._bistatic else {}),
            **counts,
        }
        sys.stdout.write(json.dumps(summary)[:-1] + ', "detections": [')
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout)
        print("]}")


def _merit(interval: Interval) -> tuple[bool, bool, int]:
    """The picture shows the first of the longest intervals with a detection."""
    return bool(interval.detections), not interval.reference_lost, interval.symbols
