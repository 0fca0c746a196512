"""The radar command's micro-motion: its options, and what it saves and prints."""

import argparse
import math
from typing import Any

from .._core.files import PathLike, check_output, is_stream
from ..profile import Profile
from ..radar.micro_motion import MicroMotion
from ._options import add_number


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "micro-motion",
        "Displacement and micro-Doppler of one range or track; by default of the first track that "
        "moves.",
    )
    group.add_argument("--motion", metavar="FILE.h5", help="save them as HDF5")
    group.add_argument("--motion-plot", metavar="PICTURE", help="draw them into a picture")
    add_number(group, "--motion-range", "m", "the range to watch, as for breathing")
    group.add_argument("--motion-track", type=int, metavar="N", help="the track to follow")
    add_number(group, "--motion-window", "s", "of the spectrogram (default: to suit the speeds)")


def outputs(args: argparse.Namespace) -> list[str]:
    return [path for path in (args.motion, args.motion_plot) if path is not None]


class MotionReport(MicroMotion):
    """Give it CSI and tracks, and `finish` it. ``text`` is then a line to print."""

    def __init__(self, args: argparse.Namespace, profile: Profile | None, bistatic: bool) -> None:
        super().__init__(
            args.motion_range,
            track=args.motion_track,
            bistatic=bistatic,
            window_s=args.motion_window,
        )
        self._args, self._profile, self.text = args, profile, ""

    def finish(self) -> dict[str, Any]:
        """Write the files, unless there is nothing to put into them. Returns the figures."""
        motion, args = self.result(), self._args
        self.text = "; ".join(filter(None, (motion.summary, motion.doubt)))
        if not len(motion.time_s) and outputs(args):
            self.text += f" (not written: {', '.join(outputs(args))})"
        if len(motion.time_s) and args.motion is not None:
            motion.save(args.motion, self._profile)
        if len(motion.time_s) and args.motion_plot is not None:
            from ..plots import draw_motion, picture

            with picture(args.motion_plot, (8, 6)) as figure:
                draw_motion(figure, motion)
        figures = {"rate_hz": motion.rate_hz, "amplitude_m": motion.amplitude_m}
        return {name: None if math.isnan(value) else value for name, value in figures.items()} | {
            "rows": len(motion.time_s),
            "track": motion.track or None,
            "remark": motion.remark,
        }


def from_options(
    args: argparse.Namespace, profile: Profile | None, bistatic: bool, *inputs: PathLike | None
) -> MotionReport | None:
    """None unless an option asks for it. Outputs that cannot be written are refused at once."""
    choices = args.motion_range, args.motion_track, args.motion_window
    if not outputs(args) and choices == (None, None, None):
        return None
    if args.motion is not None:
        if is_stream(args.motion):
            raise ValueError(f"an HDF5 file cannot go into {args.motion}; give a file name")
        check_output(args.motion, *inputs)
    if args.motion_plot is not None:
        from ..plots import check_picture

        check_picture(args.motion_plot, *inputs)
    return MotionReport(args, profile, bistatic)
