"""A reflector's displacement and its micro-Doppler spectrogram."""

import numpy as np
from matplotlib.figure import Figure

from ..radar import motion_display as display
from ..radar.motion import Motion


def draw_motion(figure: Figure, motion: Motion) -> None:
    """Fill an empty figure, such as that of ``picture(path, (8, 6))``."""
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    figure.suptitle(display.title(motion), x=0.01, ha="left", fontsize=12)
    above.set_title(motion.doubt, color="#666666", fontsize=9)
    values, label = display.displacement(motion)
    above.plot(motion.time_s, values, linewidth=1.2)
    above.set_ylabel(label)
    if np.isnan(values).all():
        above.set_yticks([])
    velocities, label = display.velocities(motion)
    below.set(xlabel="Time (s)", ylabel=label)
    below.grid(False)
    if not motion.spectrogram.size:
        return
    levels, (low, high) = display.levels_db(motion)
    image = below.imshow(
        levels.T,
        extent=(*display.column_edges_s(motion), *display.edges(velocities)),
        origin="lower",
        aspect="auto",
        cmap="magma",
        vmin=low,
        vmax=high,
    )
    below.set_xlim(motion.time_s[0], motion.time_s[-1])
    figure.colorbar(image, ax=below, label="Power (dB)", pad=0.02)
