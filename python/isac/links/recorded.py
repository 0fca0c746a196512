"""A radar on recordings, through their gaps and changes of carrier."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._core.units import LIGHT_MPS
from ..io.recording import RecordingReader, in_step
from ..profile import ArraySettings, Profile
from ..radar import Interval, Radar, belonging
from ..radar.timebase import Samples
from .bistatic import BistaticRadar

Carriers = Sequence[tuple[int, float]]


def examine(
    reference: RecordingReader, echo: RecordingReader, profile: Profile
) -> belonging.Belonging:
    """Judge the recordings from where the reference begins to send, up to their next gap."""
    pieces = itertools.dropwhile(
        lambda pair: isinstance(pair, int) or not pair[0].any(), in_step(reference, echo)
    )
    pairs, count = [], 0
    for pair in pieces:
        if isinstance(pair, int) or count >= belonging.SAMPLES:
            break
        pairs.append(pair)
        count += len(pair[0])
    if not pairs:
        return belonging.Belonging("unknown")
    sent, heard = (np.concatenate(parts, axis=-1) for parts in zip(*pairs, strict=True))
    start = int(np.flatnonzero(pairs[0][0])[0])
    reach_samples = Radar(profile).range_m[-1] * 2 * profile.sample_rate / LIGHT_MPS
    # The first antenna may be dead.
    for antenna in np.atleast_2d(heard):
        found = belonging.examine(sent[start:], antenna[start:], profile, reach_samples)
        if found.status != "unknown":
            break
    return found


def _tuned(profile: Profile, carriers: Carriers) -> dict[int, Profile]:
    """The profile from each later carrier's first sample on. The carrier scales every velocity."""
    # The antennas stay where they are, though a line's spacing follows the first wavelength.
    array = profile.array
    if profile.antennas > 1:
        array = ArraySettings(positions_m=tuple(map(tuple, profile.antenna_positions_m.tolist())))
    return {
        start: dataclasses.replace(profile, frequency=hertz, array=array)
        for start, hertz in carriers[1:]
    }


def monostatic(
    reference: RecordingReader,
    echo: RecordingReader,
    profile: Profile,
    carriers: Carriers = (),
    maps: bool = False,
    on_samples: Callable[[int], object] = int,
    threads: int = 1,
) -> Iterator[Interval]:
    radar, position = Radar(profile, maps=maps, threads=threads), 0
    changes = _tuned(profile, carriers)
    for pair in in_step(reference, echo):
        while changes and (start := next(iter(changes))) <= position:
            yield from radar.flush()
            radar = Radar(changes.pop(start), maps=maps, threads=threads)
            radar.skip(position)
        yield from radar.skip(pair) if isinstance(pair, int) else radar.process(*pair)
        position += pair if isinstance(pair, int) else len(pair[0])
        on_samples(position)
    yield from radar.flush()


def bistatic(
    recording: RecordingReader,
    profile: Profile,
    counts: dict[str, int],
    carriers: Carriers = (),
    maps: bool = False,
    on_samples: Callable[[int], object] = int,
    threads: int = 1,
) -> Iterator[Interval]:
    """``counts`` gets the numbers of good, bad and lost frames."""
    chunks: Iterator[Samples] = recording.chunks()
    position = next_index = 0
    rest = np.zeros(0, np.complex64)
    stretches = {0: profile} | _tuned(profile, carriers)
    for (start, tuned), end in zip(
        stretches.items(), [*list(stretches)[1:], recording.samples], strict=True
    ):
        radar, first_index = BistaticRadar(tuned, maps=maps, threads=threads), next_index
        while position < end:
            rest = rest if rest.size else next(chunks)
            chunk, rest = rest[..., : end - position], rest[..., end - position :]
            position += chunk.shape[-1]
            for found in radar.process(chunk) + (radar.flush() if position == end else []):
                next_index = first_index + found.index + 1
                time_s = found.time_s + start / profile.sample_rate
                yield dataclasses.replace(found, index=next_index - 1, time_s=time_s)
            on_samples(position)
        for name in ("frames_ok", "frames_bad", "frames_lost"):
            counts[name] = counts.get(name, 0) + getattr(radar, name)
