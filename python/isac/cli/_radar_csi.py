"""gr_isac radar --from-csi."""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._core.files import check_outputs
from .._core.settings import settings_of
from ..io.csi_reader import CsiAxes, CsiReader
from ..profile import Profile
from ..profile.array import MOST_ANTENNAS
from ..profile.channels import as_recorded, for_channels
from ..radar import Interval
from ..radar.csi_radar import CsiRadar
from ._options import add_settings, given_settings, overrides
from ._output import note, progress
from ._radar_report import Report, report_outputs
from ._recordings import READING_OPTIONS

_AXES = [name for name in settings_of(CsiAxes) if name != "conjugate"]
_OF_SAMPLES = (
    *("--reference", "--reference-channel", "--usrp", "--record", "--repeat", "--waveform"),
    *("--sample-rate", "--recorded-rate", "--recorded-frequency", "--csi", *READING_OPTIONS),
)


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("CSI in place of a recording")
    group.add_argument("--from-csi", metavar="FILE", help="HDF5, .npy, .npz or .mat")
    add_settings(group, CsiAxes, _AXES)
    group.add_argument(
        "--conjugate", action="store_true", help=settings_of(CsiAxes)["conjugate"].help
    )


def is_asked(args: argparse.Namespace) -> bool:
    """Whether the input is CSI. Options that belong to the other kind of input are refused."""
    if args.from_csi is None:
        for name, declared in settings_of(CsiAxes).items():
            if getattr(args, name):
                raise ValueError(f"{declared.option} describes CSI; it needs --from-csi FILE")
        return False
    if args.recording is not None:
        raise ValueError("give either a RECORDING or --from-csi FILE, not both")
    for option in _OF_SAMPLES:
        if getattr(args, option[2:].replace("-", "_"), None):
            raise ValueError(f"{option} is for samples; leave it out with --from-csi")
    return True


def run(args: argparse.Namespace, changes: dict[str, Any]) -> int:
    check_outputs(report_outputs(args), args.profile, args.from_csi)
    axes = {"carrier_hz": args.frequency} | given_settings(args, CsiAxes, _AXES)
    reader = CsiReader(args.from_csi, conjugate=args.conjugate, **axes)
    if reader.antennas > MOST_ANTENNAS:
        raise ValueError(
            f"{args.from_csi} has {reader.antennas} antennas; check --order, or choose up to "
            f"{MOST_ANTENNAS} with --use-antennas"
        )
    if not (args.profile or reader.profile):
        changes = changes | {"name": reader.path.name}
    given = Profile.load(args.profile or reader.profile or "gpas", overrides(args) | changes)
    given = replace(as_recorded(given, reader.profile or {}), frequency=reader.carrier_hz)
    given = for_channels(given, reader._chosen, reader._among)
    bistatic = args.bistatic or reader.bistatic
    chunks = reader.chunks()
    first = next(chunks)
    radar = CsiRadar(
        given,
        first,
        rows=len(reader.time_s),
        bistatic=bistatic,
        maps=bool(args.plot),
        complex_maps=bool(args.maps),
        threads=args.threads,
    )
    report = Report(args, radar.profile, bistatic, args.profile, args.from_csi)

    def intervals() -> Iterator[Interval]:
        with progress(len(reader.time_s), "row") as bar:
            for csi in itertools.chain([first], chunks):
                report.add_csi(csi)
                yield from radar.process(csi)
                bar.update(len(csi.time_s))
        yield from radar.flush()

    report.write(intervals(), {})
    if not report.cells_tested:
        note("no row could be used: the CSI is 0 or not finite, or it shows no direct path")
    return 0 if report.cells_tested and not (report.lost or report.lacks_motion) else 1
