"""The standard models of multipath: the delay and the mean power of each tap."""

import math
from typing import NamedTuple

from .._core.units import within

# fmt: off
# 3GPP TR 38.901, tables 7.7.2-1 to 7.7.2-5: delays over the rms delay spread, and powers in dB.
_SCALED = {
    "tdl-a": (
        (0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586),
        (-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2, -10.8,
         -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7),
    ),
    "tdl-b": (
        (0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57, 0.5283,
         1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834),
        (0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5, -1.9,
         -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3),
    ),
    "tdl-c": (
        (0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213, 0.9336,
         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
         8.6523),
        (-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8, -8.7,
         -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8),
    ),
    "tdl-d": (
        (0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525),
        (-13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30, -27.7),
    ),
    "tdl-e": (
        (0, 0.5133, 0.544, 0.563, 0.544, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136, 5.4524,
         12.0034, 20.6519),
        (-22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6, -20.2, -29.8,
         -29.2),
    ),
}
# The line of sight that two of those have at delay 0, in dB.
_SIGHT_DB = {"tdl-d": -0.2, "tdl-e": -0.03}

# 3GPP TS 38.101-4, annex B.2.1: delays in ns, and powers in dB.
_FIXED = {
    "tdl-a30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
    ),
    "tdl-b100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "tdl-c300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16),
    ),
}

# IEEE 802.11-03/940r4, model C: each cluster's delays in ns and powers in dB.
_TGN_C = (
    ((0, 10, 20, 30, 40, 50, 60, 70, 80, 90),
     (0, -2.1, -4.3, -6.5, -8.6, -10.8, -13.0, -15.2, -17.3, -19.5)),
    ((60, 70, 80, 90, 110, 140, 170, 200),
     (-5.0, -7.2, -9.3, -11.5, -13.7, -15.8, -18.0, -20.2)),
)
# fmt: on

MODELS = (*_SCALED, *_FIXED, "tgn-c", "tgn-c-fading")
SCALED_MODELS = tuple(_SCALED)

_NOMINAL_SPREAD_S = 100e-9


class DelayProfile(NamedTuple):
    """Rayleigh taps with delays in samples, and a line of sight that comes with the earliest."""

    delays: list[float]
    powers: list[float]
    sight: float = 0.0

    def with_rician(self, rician_db: float | None) -> "DelayProfile":
        """The same power, with the line of sight so far above all other taps together."""
        if rician_db is None:
            return self
        total, factor = sum(self.powers) + self.sight, 10 ** (rician_db / 10)
        scale = total / (1 + factor) / sum(self.powers)
        powers = [power * scale for power in self.powers]
        return DelayProfile(self.delays, powers, total * factor / (1 + factor))

    def spread(self) -> float:
        """The rms delay spread."""
        taps = [*zip(self.delays, self.powers, strict=True), (min(self.delays), self.sight)]
        total = sum(power for _, power in taps)
        mean = sum(delay * power for delay, power in taps) / total
        return math.sqrt(sum((delay - mean) ** 2 * power for delay, power in taps) / total)


def delay_profile(
    model: str, sample_rate: float, spread_s: float | None, rician_db: float | None
) -> DelayProfile:
    """A model's taps, with a total power of 1."""
    powers: dict[float, float] = {}
    for cluster in _TGN_C if model.startswith("tgn") else [(_SCALED | _FIXED)[model]]:
        for delay, power_db in zip(*cluster, strict=True):
            powers[delay] = powers.get(delay, 0) + 10 ** (power_db / 10)
    sight = 10 ** (_SIGHT_DB.get(model, -math.inf) / 10)
    total = sum(powers.values()) + sight
    taps = DelayProfile(list(powers), [power / total for power in powers.values()], sight / total)
    taps, unit_s = taps.with_rician(rician_db), 1e-9
    if model in _SCALED:
        unit_s = _NOMINAL_SPREAD_S if spread_s is None else spread_s
        # Another Rician factor keeps the delay spread, as section 7.7.6 of TR 38.901 asks.
        table_spread = 1 if rician_db is None else taps.spread()
        longest_s = 65536 / sample_rate * table_spread / max(taps.delays)
        unit_s = within("delay_spread_s", unit_s, 0, longest_s) / table_spread
    return taps._replace(delays=[delay * unit_s * sample_rate for delay in taps.delays])
