"""The radar with a waveform that is not ours, once it has found the delay."""

from collections.abc import Iterator

import numpy as np
from gnuradio.isac.experiments import _echoes as echoes
from gnuradio.isac.experiments._foreign import nr
from gnuradio.isac.radar import Radar
from speed_radar import LEAKAGE, WEAK
from timing import Figure, Timer, require


def figures(timer: Timer) -> Iterator[Figure]:
    rng, link = np.random.default_rng(1), echoes.profile(waveform="any", find_delay=False)
    sent = nr(rng, (link.radar.symbols + 1) * link.grid.symbol_length)
    heard = echoes.echo(link, sent, [LEAKAGE, *WEAK]) + echoes.noise(rng, len(sent), -35)
    radar = Radar(link)

    def interval() -> list[object]:
        radar.reset()
        return list(radar.process(sent, heard)[0].detections)

    require(not echoes.compare(interval(), WEAK, 1, 1)[0], "the radar for any waveform")
    job = "`Radar`: any waveform, leakage and two targets"
    yield Figure(job, timer.rate(len(sent), interval), "MS/s")
