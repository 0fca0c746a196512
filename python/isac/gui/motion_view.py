"""The live view of a motion: its displacement above its micro-Doppler spectrogram."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtWidgets

from ..radar import motion_display as display
from ..radar.motion import Motion
from ._style import AXIS_WIDTH, BACKGROUND, DIM, FONT, TEXT, TRACE, heading, style_axis


class MotionView(pg.GraphicsLayoutWidget):
    """Both panels share the signal's time, and scale themselves."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setBackground(BACKGROUND)
        self.setMinimumSize(480, 360)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._title = title
        line = {"col": 0, "colspan": 2, "justify": "left"}
        self.status = self.addLabel(row=0, color=TEXT, size="11pt", **line)
        self.doubt = self.addLabel(row=1, color=DIM, size=FONT, **line)
        self.trace, self.spectrogram = self._panel(2), self._panel(3)
        self.trace.showGrid(x=True, y=True, alpha=0.15)
        self.spectrogram.setLabel("bottom", "Time (s)")
        self.curve = self.trace.plot(pen=pg.mkPen(TRACE), antialias=True, connect="finite")
        colours = pg.colormap.get("magma")
        self.image = pg.ImageItem(axisOrder="col-major")
        self.image.setLookupTable(colours.getLookupTable(nPts=256))
        self.spectrogram.addItem(self.image)
        self._bar = pg.ColorBarItem(width=12, colorMap=colours, interactive=False)
        self._bar.setTitle("dB", color=DIM, size=FONT)
        style_axis(self._bar.axis)
        self._bar.axis.setWidth(36)
        self._bar.getAxis("bottom").setHeight(40)
        self.addItem(self._bar, row=3, col=1)
        self.ci.layout.setRowStretchFactor(2, 2)
        self.ci.layout.setRowStretchFactor(3, 3)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(800, 560)

    def _panel(self, row: int) -> Any:
        panel = self.addPlot(row=row, col=0, enableMenu=False)
        panel.hideButtons()
        panel.setMouseEnabled(x=False, y=False)
        panel.setPreferredSize(0, 0)
        panel.getAxis("left").setWidth(AXIS_WIDTH)
        for side in ("left", "bottom"):
            style_axis(panel.getAxis(side))
        return panel

    def draw(self, motion: Motion) -> None:
        self.status.setText(heading(self._title, html.escape(display.title(motion))))
        self.doubt.setText(html.escape(motion.doubt) or "&nbsp;")
        values, label = display.displacement(motion)
        shown = np.s_[:: len(values) // 4000 + 1] if np.isfinite(values).any() else np.s_[:0]
        self.curve.setData(motion.time_s[shown], values[shown])
        self.trace.setLabel("left", label)
        velocities, label = display.velocities(motion)
        self.spectrogram.setLabel("left", label)
        if not motion.spectrogram.size:
            self.image.clear()
            return
        levels, limits = display.levels_db(motion)
        self._bar.setLevels(limits)
        self.image.setImage(np.nan_to_num(levels, nan=limits[0]), levels=limits)
        (start, end), (low, high) = display.column_edges_s(motion), display.edges(velocities)
        self.image.setRect(QtCore.QRectF(start, low, end - start, high - low))
        self.spectrogram.setYRange(low, high, padding=0)
        # In a low panel, pyqtgraph would label only the 0.
        decade = 10 ** np.floor(np.log10(high / 1.2))
        step = max(decade * n for n in (1, 2, 5) if decade * n <= high / 1.19)
        self.spectrogram.getAxis("left").setTickSpacing(step, step / 2)
        for panel in (self.trace, self.spectrogram):
            panel.setXRange(motion.time_s[0], motion.time_s[-1], padding=0)
