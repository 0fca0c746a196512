"""A family of joint-pas constellations, each with the rate that the link is measured to carry."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..links.receiver import Receiver
from ..links.transmitter import Transmitter
from ..profile import Profile
from ..schemes.family import FORMAT, mirrored
from ..sim import Channel
from ..theory.rates import gmi
from ._design import check_target, one_thread
from ._models import QuadrantModel, first_quadrant
from ._optimise import Ascent, Goal
from ._search import LINK_GAP_DB, Search, codable_entropy, quadrant_of
from ._starts import Quadrant, shaken

# A rate is accepted when this many frames in a row arrive, this far below the member's SNR.
_FRAMES = 24
_MARGIN_DB = 0.2
_RATE_STEP = 0.02


def design_family(
    snrs_db: Sequence[float],
    limits: Sequence[float],
    effort: float,
    seed: int,
    tick: Callable[[], object],
) -> str:
    """The text of a family's file. Modes count up the kurtosis, and then up the SNR."""
    snrs_db, limits = sorted(set(snrs_db)), sorted(set(limits))
    if len(snrs_db) * len(limits) > 256:
        raise ValueError(f"that is {len(snrs_db) * len(limits)} members; a header can name 256")
    for snr_db in snrs_db:
        check_target(snr_db, limits[0], effort, seed)
        if not 0 <= snr_db <= 25:
            raise ValueError(f"snr_db is {snr_db:g}; for a family it must be from 0 to 25")
    with one_thread():
        members = [m for snr_db in snrs_db for m in _row(snr_db, limits, effort, seed, tick)]
        return _text([_with_room_for_parity(member, seed, tick) for member in members])


def _text(members: list[dict[str, Any]]) -> str:
    """Leaves out the members that would never be chosen."""
    ranked = sorted(members, key=lambda m: (m["snr_db"], m["kurtosis"], -m["bits_per_symbol"]))
    kept: list[dict[str, Any]] = []
    for member in ranked:
        rivals = [m["bits_per_symbol"] for m in kept if m["kurtosis"] <= member["kurtosis"]]
        if member["bits_per_symbol"] > max(rivals, default=0):
            kept.append(member)
    lines = ",\n".join(json.dumps(member, separators=(",", ":")) for member in kept)
    return f'{{"format": {FORMAT}, "members": [\n{lines}\n]}}\n'


def _row(
    snr_db: float, limits: Sequence[float], effort: float, seed: int, tick: Callable[[], object]
) -> Iterator[dict[str, Any]]:
    """The members of one SNR, each of which also starts from the one before."""
    # Two bits more than the capacity leave room for shaping and parity.
    bits = min(8, round(math.log2(1 + 10 ** (snr_db / 10)) + 2.1))
    before: list[Quadrant] = []
    for limit in limits:
        entropy = codable_entropy(snr_db, limit)
        while True:
            goal = Goal(snr_db - LINK_GAP_DB, limit, "gmi", entropy, tick)
            found = Search(goal, bits, seed, effort / 10).joint_pas(before)
            before = [quadrant_of(found.model)]
            member = _entry(snr_db, limit, before[0])
            if _set_rate(member, seed):
                break
            entropy -= 0.25
            if entropy < 2:
                raise ValueError(f"no frames arrive at {snr_db:g} dB; start the family higher")
        yield member


def _with_room_for_parity(
    member: dict[str, Any], seed: int, tick: Callable[[], object]
) -> dict[str, Any]:
    """The member again with less entropy, if it lacks uniform bits and that carries no less.

    An NR code leaves a tenth as many bits unsent as it has shaped ones. Those must be uniform
    information bits, and with too few of them the code has an error floor.
    """
    points, snr_db, limit = mirrored(member["quadrant"]), member["snr_db"], member["kurtosis"]
    missing = (points.bits - 2) / 10 + 0.05 - (member["bits_per_symbol"] - points.entropy + 2)
    entropy = points.entropy - max(0.3, missing)
    if missing <= 0 or entropy <= 2:
        return member
    goal = Goal(snr_db - LINK_GAP_DB, limit, "gmi", entropy, tick)
    start = shaken(*first_quadrant(points), 0.02, np.random.default_rng(seed))
    found = Ascent(QuadrantModel(*start), goal).finish(80)
    other = _entry(snr_db, limit, quadrant_of(found.model))
    usable = math.isfinite(found.rate) and _set_rate(other, seed)
    return other if usable and other["bits_per_symbol"] >= member["bits_per_symbol"] else member


def _entry(snr_db: float, limit: float, quadrant: Quadrant) -> dict[str, Any]:
    points, probabilities = quadrant
    rows = np.stack([points.real.round(5), points.imag.round(5), probabilities.round(6)], 1)
    kurtosis = min(limit, math.ceil(mirrored(rows).kurtosis * 1000) / 1000)
    return {"snr_db": snr_db, "kurtosis": kurtosis, "bits_per_symbol": 0, "quadrant": rows.tolist()}


def _set_rate(member: dict[str, Any], seed: int) -> bool:
    """Lower the rate from the GMI until frames arrive; false if the parity runs out of room."""
    points = mirrored(member["quadrant"])
    snr_db = member["snr_db"] - _MARGIN_DB
    highest = min(gmi(points, snr_db - 1), points.entropy - 0.08 * points.bits)
    least = max(points.entropy - 2, 0.1)
    for step in range(int(highest / _RATE_STEP), int(least / _RATE_STEP), -1):
        member["bits_per_symbol"] = round(step * _RATE_STEP, 2)
        scheme = {"kind": "family", "family": {"members": [member]}, "kurtosis": 99, "snr_db": 99}
        profile = Profile.load({"scheme": scheme})
        transmitter, receiver = Transmitter(profile), Receiver(profile)
        channel = Channel(profile, snr_db=snr_db, seed=seed)
        if all(_arrives(transmitter, channel, receiver) for _ in range(_FRAMES)):
            return True
    return False


def _arrives(transmitter: Transmitter, channel: Channel, receiver: Receiver) -> bool:
    """Whether one more frame does, whose filler is scrambled anew."""
    return [frame.ok for frame in receiver(channel(transmitter.idle()))] == [True]
