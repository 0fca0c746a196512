"""Write the CSI or the complex maps of random scenes, with their true targets, as HDF5.

The labels are the simulator's truth. Results depend on the seed alone, not on the workers.
"""

import argparse

from .._core.files import check_output, expanded
from .._core.settings import settings_of
from ..profile import Profile
from ..sim.draws import Draws
from ._options import (
    add_number,
    add_override_options,
    add_settings,
    given_settings,
    overrides,
    quantity,
)
from ._output import add_json_option, print_fields, print_json

_DRAWN = [name for name in settings_of(Draws) if name != "bistatic"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="FILE.h5", help="the data set")
    add("--scenes", type=quantity(), default=100, metavar="N", help="how many (default: 100)")
    add("--kind", choices=("csi", "maps"), default="csi", help="what to store (default: csi)")
    add_number(parser, "--duration", "s", "of each scene's CSI (default: one radar interval)")
    add("--seed", type=int, default=0, help="of all that is random (default: 0)")
    add("--workers", type=int, metavar="N", help="local threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://HOST:8786")
    add(
        "--profile",
        default="gpas",
        metavar="P",
        help=f"a TOML file or one of {', '.join(Profile.names())} (default: gpas)",
    )
    add("--antennas", type=int, metavar="N", help="that receive (default: the profile's, 1)")
    add_override_options(parser)
    add_json_option(parser)
    group = parser.add_argument_group("draws", "Each is one number, or LOWEST,HIGHEST.")
    add_settings(group, Draws, _DRAWN)
    group.add_argument("--bistatic", action="store_true", help=settings_of(Draws)["bistatic"].help)


def run(args: argparse.Namespace) -> int:
    from ..experiments import dataset

    check_output(args.output, args.profile)
    dataset(
        args.output,
        Profile.load(args.profile, overrides(args)).with_antennas(args.antennas),
        args.scenes,
        kind=args.kind,
        duration_s=args.duration,
        seed=args.seed,
        workers=args.workers,
        scheduler=args.scheduler,
        progress=True,
        bistatic=args.bistatic,
        **given_settings(args, Draws, _DRAWN),
    )
    scenes, size = int(args.scenes), expanded(args.output).stat().st_size
    if args.json:
        print_json({"output": args.output, "kind": args.kind, "scenes": scenes, "bytes": size})
    else:
        print_fields([("output", f"{args.output}, {size / 1e6:.1f} MB"), ("scenes", str(scenes))])
    return 0
