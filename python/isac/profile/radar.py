"""The ``[radar]`` table of a profile."""

import dataclasses
import math
from typing import Literal

from .._core.settings import check_settings, documented, setting

Window = Literal["rectangular", "hann", "hamming", "blackman", "blackman-harris"]

_MAIN_LOBE = "the window's main lobe"
_REFERENCE = "on each side, beyond the guard; fewer where the map has no room"
_LONGEST_ROW = 1 << 20
_PER_CHANNEL = (
    *("channel_gain_db", "channel_phase_deg", "channel_delay_samples"),
    *("leakage_gain_db", "leakage_phase_deg"),
)


@dataclasses.dataclass(frozen=True)
class RadarRows:
    """How symbols make up the rows of an interval."""

    count: int
    symbols: int  # that a row lasts
    averaged: int  # those of them that are not skipped
    shared: int  # rows, with the interval before
    symbol_s: float

    @property
    def interval_symbols(self) -> int:
        """The symbols that an interval lasts."""
        return self.count * self.symbols

    @property
    def hop_symbols(self) -> int:
        """From one interval's start to the next one's."""
        return (self.count - self.shared) * self.symbols

    @property
    def clearing_symbols(self) -> int:
        """The whole hops after an interval's start until all earlier intervals have ended."""
        return math.ceil(self.shared * self.symbols / self.hop_symbols) * self.hop_symbols


@documented
@dataclasses.dataclass(frozen=True, kw_only=True)
class RadarSettings:
    """How the radar turns symbols into detections."""

    symbols: int = setting(
        512, "per interval, or the most rows in `interval_s`; 1 measures range only", 1, 16384
    )
    interval_s: float | None = setting(
        None,
        "about how long an interval lasts; symbols are averaged into rows to fill it",
        1e-9,
        1e4,
        unset="`symbols` symbols",
        later=True,
    )
    averaged_symbols: int | None = setting(
        None, "the most in a row; the others are skipped", 1, _LONGEST_ROW, unset="all", later=True
    )
    overlap: float = setting(
        0.0, "the share of an interval that the next one repeats", 0, 0.95, later=True
    )
    csi_period_s: float | None = setting(
        None, "for CSI as the input: from row to row", 1e-12, 1e6, unset="by its times", later=True
    )
    filter: Literal["matched", "reciprocal", "lmmse"] = setting(
        "matched", "what divides the data out of the echo"
    )
    lmmse_snr_db: float = setting(
        15.0, "the echo-to-noise ratio per subcarrier that `lmmse` assumes", -40, 60
    )
    range_window: Window = setting("hann", "the taper across subcarriers")
    doppler_window: Window = setting("hann", "the taper across symbols")
    clutter: Literal["separate", "remove", "learn", "off"] = setting(
        "separate",
        "`separate` cancels static echoes' data-dependent sidelobes; `remove`, the echoes; "
        "`learn` does so across intervals",
    )
    clutter_memory_s: float = setting(
        10.0, "how long `learn` remembers the static echoes", 1e-6, 1e6, later=True
    )
    remove_leakage: bool = setting(
        True, "cancel static echoes within `leakage_range_m`, and do not report them"
    )
    leakage_range_m: float | None = setting(
        None, "how far the leakage reaches", 0, 1e9, unset="1.5 resolution cells"
    )
    clean: bool = setting(True, "cancel strong echoes, then look for weaker ones")
    cfar: Literal["ca", "go", "so", "os"] = setting(
        "ca", "cell averaging, greatest of, smallest of, or ordered statistic"
    )
    cfar_axes: Literal["both", "range", "doppler"] = setting("both", "where reference cells lie")
    range_guard_cells: int | None = setting(None, "on each side", 0, 512, unset=_MAIN_LOBE)
    doppler_guard_cells: int | None = setting(None, "on each side", 0, 512, unset=_MAIN_LOBE)
    range_reference_cells: int | None = setting(None, _REFERENCE, 1, 512, unset="8; one axis, 32")
    doppler_reference_cells: int | None = setting(None, _REFERENCE, 1, 512, unset="8; one axis, 32")
    os_quantile: float = setting(0.75, "the ordered statistic's rank, as a share", 0.1, 0.95)
    pfa: float = setting(1e-6, "the probability of a false alarm in each cell", 1e-15, 0.1)
    sidelobe_blanking: bool = setting(
        True, "drop peaks that a stronger echo or a ridge of the map explains"
    )
    dynamic_range_db: float = setting(
        100.0,
        "nothing is reported this far below the echo's power; from 100 on, below that of its "
        "moving part",
        10,
        130,
    )
    min_range_m: float = setting(0.0, "the nearest range tested", 0, 1e9)
    max_range_m: float | None = setting(
        None, "the farthest range tested", 0, 1e9, unset="the cyclic prefix"
    )
    max_velocity_mps: float | None = setting(
        None, "the highest speed tested, in either direction", 0, 1e9, unset="all"
    )
    delay_samples: float = setting(
        0.0, "the radio's own delay from transmitter to receiver", -(2**22), 2**22
    )
    fft_advance_samples: int | None = setting(
        None, "how early the FFT window starts", 0, 16384, unset="1/16 of the prefix"
    )
    cancel_distortion: bool = setting(
        True, "cancel both IQ images and the amplifier's distortion", later=True
    )
    blank_interference: bool = setting(
        True, "leave out the symbols that another transmitter has hit", later=True
    )
    cancel_spill: bool = setting(
        True, "cancel echoes from beyond the prefix, and find them without loss", later=True
    )
    response_db: tuple[float, ...] = setting(
        (),
        "the radio's own gain, evenly from −7/16 to 7/16 of the sample rate",
        -60,
        60,
        later=True,
    )
    response_deg: tuple[float, ...] = setting((), "its phase at the same points", later=True)
    max_angle_deg: float = setting(
        180.0, "how far from broadside targets are sought; a line sees 90", 1, 180, later=True
    )
    phase_error_deg: float = setting(
        1.0, "how much each channel's phase may be off after calibration", 0, 30, later=True
    )
    baseline_m: float | None = setting(
        None, "bistatic: the distance to the transmitter", 0, 1e9, later=True
    )
    transmitter_angle_deg: float | None = setting(
        None, "bistatic: the transmitter's angle from broadside", -360, 360, later=True
    )
    calibrated: bool = setting(
        True, "false if the channels' phases are unknown, which leaves no angles", later=True
    )
    channel_gain_db: tuple[float, ...] = setting(
        (), "each receive channel's own gain", -60, 60, later=True
    )
    channel_phase_deg: tuple[float, ...] = setting((), "its phase at the carrier", later=True)
    channel_delay_samples: tuple[float, ...] = setting(
        (), "its delay, beyond `delay_samples`", -16, 16, later=True
    )
    leakage_gain_db: tuple[float, ...] = setting(
        (), "the leakage's level on each calibrated channel", -300, 300, later=True
    )
    leakage_phase_deg: tuple[float, ...] = setting(
        (), "its phase there, which the radar restores in every interval", later=True
    )
    waveform: Literal["own", "any"] = setting(
        "own", "`any` takes a reference that has neither our frames nor our grid", later=True
    )
    find_delay: bool = setting(
        True, "with `any`: seek the first strong path, and count ranges from it", later=True
    )

    def __post_init__(self) -> None:
        check_settings(self, "radar.")
        if len(self.response_deg) not in (0, len(self.response_db)):
            raise ValueError(
                f"radar.response_deg has {len(self.response_deg)} values and radar.response_db "
                f"{len(self.response_db)}; give equally many"
            )
        counts = {name: len(getattr(self, name)) for name in _PER_CHANNEL if getattr(self, name)}
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"radar.{name} has {count}" for name, count in counts.items())
            raise ValueError(f"{listed} values; give one for each antenna in all of them")
        if self.max_range_m is not None and self.max_range_m <= self.min_range_m:
            raise ValueError(
                f"radar.max_range_m is {self.max_range_m:g}; "
                f"it must be above radar.min_range_m, which is {self.min_range_m:g}"
            )
        if self.symbols == 1 and self.cfar_axes == "doppler":
            raise ValueError(
                "radar.cfar_axes is 'doppler', but one symbol has no Doppler axis; "
                "use 'range', or raise radar.symbols"
            )
        if self.symbols < 4 and self.clutter in ("remove", "learn"):
            raise ValueError(
                f"radar.clutter is '{self.clutter}', but radar.symbols is {self.symbols}; "
                "it takes at least 4 symbols to tell static echoes from moving ones"
            )

    def rows(self, symbol_s: float, frame_symbols: int) -> RadarRows:
        """The rows for symbols of this duration, in frames of so many."""
        count, symbols = self.symbols, 1
        if self.interval_s is not None:
            wanted = max(round(self.interval_s / symbol_s), 1)
            symbols = math.ceil(wanted / count)
            # What repeats with the frames is then the same in each row, and so makes no Doppler.
            if count > 64 and symbols > max(frame_symbols / 4, 1):
                symbols = math.ceil(symbols / frame_symbols) * frame_symbols
            count = max(round(wanted / symbols), 1)
        if symbols > _LONGEST_ROW:
            raise ValueError(
                f"radar.interval_s is {self.interval_s:g}, so a row would last {symbols} symbols; "
                f"it may last {_LONGEST_ROW}, so shorten it or raise radar.symbols"
            )
        averaged = min(self.averaged_symbols or symbols, symbols)
        shared = min(round(self.overlap * count), count - 1)
        return RadarRows(count, symbols, averaged, shared, symbol_s)
