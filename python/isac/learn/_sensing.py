"""A wanted detection probability as a limit on the kurtosis."""

import numpy as np
from scipy import signal

from ..profile import Profile, ProfileLike
from ..sim.scene import Scene, SceneLike
from ..theory.radar import detection_probability, required_sinr


def kurtosis_limit(scene: SceneLike, pd: float, profile: ProfileLike = "gpas") -> float:
    """The highest kurtosis, up to 2, at which every target is detected with probability ``pd``.

    It inverts equation (21) of Geiger et al. for the profile's grid, interval, windows and
    ``radar.pfa``. So it holds for a matched filter that cancels no target; the leakage counts
    unless ``radar.remove_leakage`` is set.
    """
    scene, profile = Scene.load(scene), Profile.load(profile)
    if not scene.targets:
        raise ValueError("the scene has no targets; add the one that is to be detected")
    grid, radar, rows = profile.grid, profile.radar, profile._radar_rows
    gain = _gain(radar.range_window, grid.subcarriers) * _gain(radar.doppler_window, rows.count)
    gain *= rows.averaged
    powers = 10 ** (np.array(scene.levels_db(profile)) / 10)
    static = 0.0 if radar.remove_leakage else scene._direct_gain(profile) ** 2
    if scene.clutter:
        static += sum(10 ** ((one.level_db or 0) / 10) for one in scene.clutter.reflectors())
    noise_db = scene.noise_level_db(profile)
    noise = 0.0 if noise_db is None else 10 ** (noise_db / 10) * grid.subcarriers / grid.fft_size

    limit = 2.0
    for target, state, power in zip(scene.targets, scene.truth(), powers, strict=True):
        floor = gain * power / required_sinr(pd, radar.pfa, swerling=target.swerling)
        if floor < noise:
            most = detection_probability(gain * power / noise, radar.pfa, swerling=target.swerling)
            raise ValueError(
                f"noise alone holds the target at {state.range_m:g} m to a detection probability "
                f"of {most:.3g}; ask for less than that, or raise radar.symbols"
            )
        limit = min(limit, float(1 + (floor - noise) / (powers.sum() + static)))
    return limit


def _gain(window: str, length: int) -> float:
    """What integrating under a window adds to the SINR."""
    taps = signal.get_window(window.replace("-", ""), length)
    return float(taps.sum() ** 2 / (taps @ taps))
