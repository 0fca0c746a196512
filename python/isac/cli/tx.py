"""Turn a file into a recording of frames."""

import argparse
import os
import secrets
import zlib
from pathlib import Path
from typing import BinaryIO

from .._files import check_output
from ..links.transmitter import Transmitter
from ..radio.recording import RecordingWriter, recording_paths
from ._options import add_profile_options, add_threads_option, load_profile
from ._output import add_json_option, print_fields, print_json, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to send")
    parser.add_argument("recording", metavar="RECORDING", help="SigMF, or raw if it ends in .cf32")
    add_profile_options(parser)
    add_threads_option(parser)
    add_json_option(parser)


def identify(file: BinaryIO) -> tuple[int, int | None]:
    """A stream id and the size.

    The id is the content's CRC, so that repeats of a file mend each other and two files never mix.
    """
    if not file.seekable() or not Path(file.name).is_file():
        return secrets.randbits(32), None
    checksum = 0
    while chunk := file.read(1 << 20):
        checksum = zlib.crc32(chunk, checksum)
    size = file.tell()
    file.seek(0, os.SEEK_SET)
    return checksum, size


def run(args: argparse.Namespace) -> int:
    profile = load_profile(args)
    for path in recording_paths(args.recording):
        check_output(path, args.file, args.profile)
    with Path(args.file).open("rb") as file:
        stream_id, size = identify(file)
        transmitter = Transmitter(
            profile, stream_id=stream_id, total_size=size, threads=args.threads
        )
        writer = RecordingWriter(
            args.recording, profile.sample_rate, profile.frequency, profile.to_dict()
        )
        sent = samples = 0
        with writer, progress(size, "B") as bar:
            while True:
                chunk = file.read(4 * args.threads * transmitter.capacity)
                signal = transmitter.process(chunk) if chunk else transmitter.flush()
                writer.write(signal)
                sent, samples = sent + len(chunk), samples + len(signal)
                bar.update(len(chunk))
                if not chunk:
                    break

    frames, seconds = samples // profile.layout.samples, samples / profile.sample_rate
    if args.json:
        print_json({"bytes": sent, "frames": frames, "samples": samples, "duration_s": seconds})
    else:
        print_fields(
            [
                ("profile", f"{profile.name}, {transmitter.bit_rate / 1e6:.4g} Mbit/s"),
                ("sent", f"{sent} bytes in {frames} frames"),
                ("recording", f"{args.recording}: {samples} samples, {seconds * 1e3:.4g} ms"),
            ]
        )
    return 0
