"""Measure and store a radio's own delay, its frequency response and its channels' phases.

It transmits noise and times the first path that comes back: the leakage between the antennas, or a
cable with at least 40 dB of attenuation. gr_isac radar then takes that path for range 0.
The whole response is measured only through a cable, which --cable-ns declares.

For angles, give --channels, and either --splitter or --reflector.
"""

import argparse
import select
import sys
from functools import partial

from .._core.units import LIGHT_MPS, number, within
from ..radio import UsrpSession
from ..radio.models import parse_arguments
from ._options import add_profile_options, load_profile, quantity
from ._output import add_json_option, note, print_fields, print_json
from ._usrp import add_usrp_options, open_session, radio_fields

_CHANNEL_FIELDS = {
    "channel_gain_db": ("channel gains", "dB"),
    "channel_phase_deg": ("channel phases", "degrees"),
    "channel_delay_samples": ("channel delays", "samples"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_profile_options(parser)
    parser.add_argument(
        "--runs", type=int, default=3, metavar="N", help="restarts to compare (default: 3)"
    )
    parser.add_argument(
        "--cable-ns",
        type=quantity("ns"),
        default=0.0,
        metavar="NS",
        help="the delay of a loop cable that the radar will not have, about 5 per metre",
    )
    parser.add_argument(
        "--splitter",
        action="store_true",
        help="a splitter feeds all channels through equal cables; you then connect the antennas",
    )
    parser.add_argument(
        "--reflector",
        metavar="RANGE,ANGLE",
        help="the antennas see one that stands still, at so many m and degrees, such as 30,0",
    )
    add_json_option(parser)
    add_usrp_options(parser, "tx", "rx", duration=False)


def run(args: argparse.Namespace) -> int:
    profile = load_profile(args)
    within("--runs", args.runs, 1, 1000)
    within("--cable-ns", args.cable_ns, 0, 1e4)
    reflector = None if args.reflector is None else _reflector(args.reflector)
    with open_session(args, profile, "tx", "rx") as session:
        splitter = partial(_await_antennas, session) if args.splitter else None
        found = session.calibrate(args.runs, args.cable_ns, reflector=reflector, splitter=splitter)
    if session.stopped and not found.file:
        raise KeyboardInterrupt
    if found.problem:
        note(found.problem)
    stored = found.file and str(found.file)
    if args.json:
        result = {
            name: getattr(found, name)
            for name in ("delay_samples", "spread_samples", "snr_db", "response_span_db")
            + (*_CHANNEL_FIELDS, "spread_deg") * (profile.antennas > 1)
        }
        print_json({**result, "file": stored, "radio": session.counts()})
    else:
        fields = []
        if (delay := found.delay_samples) is not None:
            metres = delay * LIGHT_MPS / 2 / profile.sample_rate
            spread = f"{found.spread_samples:.3f} samples in {args.runs} runs"
            fields = [
                ("delay", f"{delay:.3f} samples, or {metres:.2f} m of range"),
                ("spread", f"{spread}, at {found.snr_db:.0f} dB SNR"),
            ]
        if found.response_span_db is not None:
            kind = (
                "gain and phase"
                if args.cable_ns or args.splitter
                else "only the droop, for want of a cable"
            )
            fields.append(("response", f"{kind}; it spans {found.response_span_db:.2f} dB"))
        for name, (label, unit) in _CHANNEL_FIELDS.items():
            if values := getattr(found, name):
                fields.append((label, f"{', '.join(f'{value:+.3g}' for value in values)} {unit}"))
        if found.spread_deg is not None:
            fields.append(("phase spread", f"{found.spread_deg:.2f} degrees"))
        print_fields([*fields, *radio_fields(session), ("stored", str(stored or "nothing"))])
    return 0 if stored else 1


def _reflector(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise ValueError(
            f"--reflector {text} is not RANGE,ANGLE; write it like 30,-12.5, with a point and no "
            "comma for decimals"
        )
    range_m, angle_deg = map(number, text.split(","), ("m", "deg"))
    return range_m, angle_deg


def _await_antennas(session: UsrpSession) -> None:
    """The virtual radio changes its own cables, so its script need not answer."""
    if "virtual" in parse_arguments(session.usrp.arguments) and not sys.stdin.isatty():
        return
    note("the radio is silent now; put the antennas in the splitter's place, and press Enter")
    # Ctrl-C only stops the session, which input() would not notice.
    while not session.stopped:
        if select.select([sys.stdin], [], [], 0.1)[0]:
            if not sys.stdin.readline():
                raise ValueError(
                    "--splitter needs an Enter, but the input has ended; use a terminal"
                )
            return
