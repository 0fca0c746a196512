"""Turn a recording back into the file that was sent.

Bytes of lost frames are left as zeros and listed, and the exit status is then 1.
"""

import argparse
from collections import Counter
from collections.abc import Iterator

from .._files import check_output, replacing
from ..links.reassembly import Reassembly
from ..links.receiver import Frame, Receiver
from ..radio.recording import RecordingReader
from ._options import add_profile_options, add_threads_option, load_profile
from ._output import add_json_option, note, print_fields, print_json, progress

_RANGES_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", help="SigMF, or raw samples")
    parser.add_argument("file", metavar="FILE", help="the file to write")
    add_profile_options(parser)
    parser.add_argument(
        "--sample-format", metavar="cf32|ci16", help="of a raw recording (default: by its name)"
    )
    add_threads_option(parser)
    add_json_option(parser)


class _Tally:
    """Counts of frames, and the means of their measurements."""

    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self._sums = dict.fromkeys(("snr_db", "cfo_hz", "clock_ppm"), 0.0)

    def add(self, frame: Frame) -> None:
        self.statuses[frame.status] += 1
        for name in self._sums:
            self._sums[name] += getattr(frame, name)

    @property
    def ok(self) -> int:
        return self.statuses["ok"]

    @property
    def bad(self) -> int:
        return self.statuses.total() - self.ok

    def means(self) -> dict[str, float | None]:
        count = self.statuses.total()
        return {name: total / count if count else None for name, total in self._sums.items()}


def _frames(recording: RecordingReader, receiver: Receiver, threads: int) -> Iterator[Frame]:
    with progress(recording.samples, "S") as bar:
        for chunk in recording.chunks((1 << 17) * (1 if threads == 1 else 4 * threads)):
            yield from receiver.process(chunk)
            bar.update(len(chunk))
    yield from receiver.flush()


def run(args: argparse.Namespace) -> int:
    recording = RecordingReader(args.recording, args.sample_format)
    profile = load_profile(args, recording)
    check_output(args.file, args.profile, *recording.paths)
    receiver = Receiver(profile, threads=args.threads)
    tally = _Tally()
    with replacing(args.file) as file:
        output = Reassembly(file)
        for frame in _frames(recording, receiver, args.threads):
            tally.add(frame)
            if frame.ok and frame.packets is not None:
                output.foreign_frames += 1
            elif frame.ok:
                output.add(frame.stream_id, frame.offset, frame.data, frame.last, frame.total_size)
        output.finish()
    _advise(tally, output, profile.name)
    _report(args, tally, output)
    return 1 if output.missing() else 0


def _advise(tally: _Tally, output: Reassembly, profile: str) -> None:
    if output.foreign_frames:
        note(f"{output.foreign_frames} frames of other streams, or of packets, were left out")
    if tally.statuses["newer format"]:
        note("some frames have a newer format than this gr-isac reads; upgrade gr-isac")
    elif not tally.statuses:
        note("no frames were found; check the sample rate, the sample format and the profile")
    elif not tally.ok:
        note(
            f"no frame passed its CRC: either the SNR of {tally.means()['snr_db']:.1f} dB is too "
            f"low, or the transmitter's profile is not '{profile}'"
        )


def _report(args: argparse.Namespace, tally: _Tally, output: Reassembly) -> None:
    missing, means = output.missing(), tally.means()
    if args.json:
        counts = {"frames_ok": tally.ok, "frames_bad": tally.bad, "bytes": output.received}
        print_json({**counts, "missing": missing, **means})
        return
    ranges = [f"[{a}, {'end' if b is None else b})" for a, b in missing[:_RANGES_SHOWN]]
    if len(missing) > _RANGES_SHOWN:
        ranges.append(f"and {len(missing) - _RANGES_SHOWN} more (--json lists all)")
    fields = [("frames", f"{tally.ok} ok, {tally.bad} bad")]
    if tally.statuses:
        signal = "SNR {snr_db:.1f} dB, carrier {cfo_hz:+.0f} Hz, clock {clock_ppm:+.1f} ppm"
        fields.append(("signal", signal.format(**means)))
    fields.append(("received", f"{output.received} bytes into {args.file}"))
    print_fields([*fields, ("missing", " ".join(ranges) or "nothing")])
