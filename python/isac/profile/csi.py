"""The ``[csi]`` table of a profile."""

from dataclasses import dataclass

from .._core.settings import check_settings, documented, setting


@documented
@dataclass(frozen=True, kw_only=True)
class CsiSettings:
    """The channel estimates that the receiver and the radar give on request."""

    symbols: int = setting(1, "how many are averaged into one row", 1, 1 << 20)
    subcarrier_step: int = setting(1, "keep only every so many subcarriers", 1, 16384)
    remove_offsets: bool = setting(
        False, "free the link's CSI of carrier and clock offsets, so that its phase runs on"
    )

    def __post_init__(self) -> None:
        check_settings(self, "csi.")
