"""What can be asked of a radio."""

import dataclasses
from typing import Any

from .._core.settings import check_settings, documented, setting, shown
from ..profile.array import MOST_ANTENNAS


@documented
@dataclasses.dataclass(frozen=True, kw_only=True)
class UsrpSettings:
    """The keyword arguments of a `UsrpSession`, and the options of the commands."""

    tx_gain_db: float | None = setting(None, "of the transmitter", unset="the lowest")
    tx_antenna: str = setting("TX/RX", "the transmitter's port")
    tx_channel: int = setting(0, "the transmitter's channel", 0, 63)
    rx_gain_db: float | None = setting(None, "of the receiver", unset="half the highest")
    rx_antenna: str = setting("RX2", "the receiver's port")
    rx_channel: int = setting(0, "the receiver's channel", 0, 63)
    rx_channels: tuple[int, ...] = setting(
        (),
        "one for each antenna, such as `0,1,2,3`; by default they count up from `rx_channel`",
        0,
        63,
        option="--channels",
        later=True,
    )
    subdevice: str | None = setting(None, "such as `B:0`", unset="the radio's")
    clock_source: str | None = setting(
        None, "`internal`, `external` or `gpsdo`, which must lock", unset="the radio's"
    )
    lo_offset_hz: float = setting(
        0.0, "moves the LO's leakage off the band; use a little over half the sample rate"
    )
    converter_frequency_hz: float = setting(
        0.0, "the LO of an external converter; the radio is tuned to the carrier less this"
    )
    lead_s: float = setting(1.0, "how far ahead a timed start lies", 0.001, 3600)
    duty_cycle: float = setting(
        1.0, "the share of the time on air, in bursts of one radar interval", 0.0001, 1
    )

    def __post_init__(self) -> None:
        check_settings(self)
        channels, listed = self.rx_channels, shown(self.rx_channels)
        if channels and self.rx_channel:
            raise ValueError(
                f"the receiver has both channel {self.rx_channel} and the channels {listed}; "
                "give one of them"
            )
        if len(set(channels)) < len(channels) or len(channels) > MOST_ANTENNAS:
            raise ValueError(f"the channels are {listed}; give up to {MOST_ANTENNAS}, each once")

    def of(self, direction: str, name: str) -> Any:
        """A setting of the direction "tx" or "rx"."""
        return getattr(self, f"{direction}_{name}")
