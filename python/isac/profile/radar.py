"""The ``[radar]`` table of a profile."""

import dataclasses
from typing import Literal

from .._core.settings import check_settings, documented, setting

Window = Literal["rectangular", "hann", "hamming", "blackman", "blackman-harris"]

_MAIN_LOBE = "the window's main lobe"
_REFERENCE = "on each side, beyond the guard; fewer where the map has no room"
_PER_CHANNEL = (
    *("channel_gain_db", "channel_phase_deg", "channel_delay_samples"),
    *("leakage_gain_db", "leakage_phase_deg"),
)


@documented
@dataclasses.dataclass(frozen=True, kw_only=True)
class RadarSettings:
    """How the radar turns symbols into detections."""

    symbols: int = setting(512, "per interval, across frames; 1 measures range only", 1, 16384)
    filter: Literal["matched", "reciprocal", "lmmse"] = setting(
        "matched", "what divides the data out of the echo"
    )
    lmmse_snr_db: float = setting(
        15.0, "the echo-to-noise ratio per subcarrier that `lmmse` assumes", -40, 60
    )
    range_window: Window = setting("hann", "the taper across subcarriers")
    doppler_window: Window = setting("hann", "the taper across symbols")
    clutter: Literal["separate", "remove", "off"] = setting(
        "separate",
        "`separate` cancels static echoes' data-dependent sidelobes; `remove`, the echoes",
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
        if self.symbols < 4 and self.clutter == "remove":
            raise ValueError(
                f"radar.clutter is 'remove', but radar.symbols is {self.symbols}; "
                "it takes at least 4 symbols to tell static echoes from moving ones"
            )
