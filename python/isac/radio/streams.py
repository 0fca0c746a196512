"""The blocks that stand beside a USRP's source and sink."""

import math

from .. import _native
from ..profile import Profile, ProfileLike

__all__ = ["echo_aligner", "usrp_monitor"]

WEAK_INPUT = "the input is weak: check the antenna port, and raise the receive gain"
_WEAK_DBFS = -60
_ADVICE = {
    "overflows": "overflow: the computer did not take the samples in time. Lower the sample rate, "
    "use more threads, or enlarge the network buffers (net.core.rmem_max)",
    "underflows": "underflow: the computer did not supply the samples in time. Lower the sample "
    "rate, use more threads, or send a waveform that is encoded beforehand (tx --repeat)",
    "late_packets": "late packets: samples reached the radio after their time, and were dropped. "
    "Underflows cause this; without any, the start was late",
    "sequence_errors": "sequence errors: the network lost packets on their way to the radio. Check "
    "the cable, the MTU and net.core.wmem_max",
}
_CLIPPING = {
    "tx": "transmitted samples clip: lower the profile's rms, and raise the gain instead",
    "rx": "received samples clip: lower the receive or the transmit gain, or add attenuation",
}
_COUNTS = {
    "tx": ("samples", "clipped_samples", "underflows", "late_packets", "sequence_errors"),
    "rx": ("samples", "clipped_samples", "overflows", "lost_samples"),
}


class usrp_monitor(_native.usrp_monitor):
    """Block: counts the faults of one direction of a radio, "tx" or "rx", and gives advice.

    Connect it beside the USRP sink or after the USRP source, and that block's ``async_msgs`` to
    its port of the same name.
    """

    def __init__(self, profile: ProfileLike = "gpas", direction: str = "rx") -> None:
        if direction not in _COUNTS:
            raise ValueError(f"direction is {direction!r}; it must be 'tx' or 'rx'")
        super().__init__(Profile.load(profile).sample_rate)
        self.direction = direction

    def counts(self) -> dict[str, int]:
        """The samples so far, and each kind of fault that this direction can have."""
        totals = self._totals()
        return {name: totals[name] for name in _COUNTS[self.direction]}

    def level_dbfs(self) -> float | None:
        """The mean power so far, or None if there was only silence."""
        totals = self._totals()
        return 10 * math.log10(totals["energy"] / totals["samples"]) if totals["energy"] else None

    def advice(self) -> list[str]:
        """What to do about each kind of fault that has occurred."""
        counts, level = self.counts(), self.level_dbfs()
        advice = [text for name, text in _ADVICE.items() if counts.get(name)]
        # One sample in 10^5 at full scale costs nothing that can be measured.
        if counts["clipped_samples"] > 1e-5 * counts["samples"]:
            advice.append(_CLIPPING[self.direction])
        if self.direction == "rx" and counts["samples"] and (level is None or level < _WEAK_DBFS):
            advice.append(WEAK_INPUT)
        return advice

    def summary(self) -> str:
        """The counts and the level in one line."""
        parts = [f"{name.replace('_', ' ')} {count}" for name, count in self.counts().items()]
        level = self.level_dbfs()
        return ", ".join(parts + ([] if level is None else [f"level {level:.1f} dBFS"]))

    def report(self) -> str:
        """The summary and the advice, for printing."""
        return "\n  ".join([f"{self.direction}: {self.summary()}", *self.advice()])


class echo_aligner(_native.echo_aligner):
    """Block: pairs what a radio sent (input 0) with what it heard (input 1), by ``rx_time``.

    Sample n of both outputs is the instant n samples after the transmitter's start, which
    `start_together` tells it. Lost samples are zeros in both. The transmitter never waits for it:
    the last ``history`` samples are kept, and an echo that comes later than that counts as lost.
    """

    def __init__(self, profile: ProfileLike = "gpas", history: int = 12_000_000) -> None:
        super().__init__(Profile.load(profile).sample_rate, history)
