"""APFBM's live view: the Stokes sphere and the CSI."""

import html
from collections import deque
from typing import Any

import numpy as np
import pmt
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5 import QtCore, QtWidgets

from ..profile import Profile, ProfileLike
from ..schemes.apfbm import StokesConstellation, apfbm_settings, jones_to_stokes
from ._live import LiveSink
from ._style import AXIS_WIDTH, BACKGROUND, DIM, FONT, TEXT, TRACE, style_axis

__all__ = ["stokes_sink"]

_MOST_PAIRS = 2048
_TRACES = 6
_GRID, _FAR = "#343944", "#3f5673"


class _Trackball(pg.ViewBox):
    """Dragging turns the sphere."""

    turned = QtCore.pyqtSignal(float, float)

    def mouseDragEvent(self, event: Any, axis: Any = None) -> None:
        event.accept()
        step = event.pos() - event.lastPos()
        self.turned.emit(-step.x() / 150, step.y() / 150)


class StokesView(pg.GraphicsLayoutWidget):
    """The sphere beside the gain and phase of the last few frames."""

    def __init__(self, profile: Profile, title: str) -> None:
        super().__init__()
        self.setBackground(BACKGROUND)
        self.setMinimumSize(640, 360)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        order, grid = profile.scheme.order, profile.grid
        self._ideal, self._received = StokesConstellation(order).stokes, np.zeros((0, 3))
        self._azimuth, self._elevation = 0.5, 0.35
        self._subcarriers = np.array(grid.frequencies)
        self._megahertz = self._subcarriers * profile.sample_rate / grid.fft_size / 1e6
        self._history: deque[tuple[Any, Any]] = deque(maxlen=_TRACES)
        heading = f"<b>{html.escape(title)}</b> &nbsp; " if title else ""
        self.addLabel(f"{heading}{order}-APFBM", colspan=2, justify="left", color=TEXT)
        self._add_sphere()
        self.gain_curves = self._add_panel(1, "CSI from the payload", "Gain (dB)")
        self.phase_curves = self._add_panel(2, "Without mean phase and delay", "Phase (rad)")
        self.turn(0, 0)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(1000, 520)

    def _add_sphere(self) -> None:
        box = _Trackball(lockAspect=True, enableMenu=False, enableMouse=False)
        box.turned.connect(self.turn)
        panel = self.addPlot(row=1, col=0, rowspan=2, viewBox=box, enableMenu=False)
        panel.setTitle("Stokes sphere (drag to turn)", color=DIM, size=FONT)
        panel.showAxes(False)
        panel.hideButtons()
        panel.setRange(xRange=(-1.15, 1.15), yRange=(-1.15, 1.15))
        outline = np.exp(2j * np.pi * np.linspace(0, 1, 129))
        panel.plot(outline.real, outline.imag, pen=DIM, antialias=True)
        circle = np.stack([0 * outline.real, outline.real, outline.imag], axis=1)
        self._circles = [
            (np.roll(circle, axis, axis=1), panel.plot(pen=_GRID, antialias=True))
            for axis in range(3)
        ]
        self.far_points = pg.ScatterPlotItem(size=3, pen=None, brush=_FAR)
        self.near_points = pg.ScatterPlotItem(size=3, pen=None, brush=TRACE)
        self._marks = pg.ScatterPlotItem(size=9, pen="w", brush=None)
        self._names = [pg.TextItem(f"S{digit}", TEXT, anchor=(0.5, 0.5)) for digit in "₁₂₃"]
        for item in (self.far_points, self.near_points, self._marks, *self._names):
            panel.addItem(item)

    def _add_panel(self, row: int, title: str, label: str) -> list[Any]:
        panel = self.addPlot(row=row, col=1, enableMenu=False)
        panel.setTitle(title, color=DIM, size=FONT)
        panel.setLabels(left=label, bottom="Frequency (MHz)")
        panel.showGrid(x=True, y=True, alpha=0.15)
        panel.getAxis("left").setWidth(AXIS_WIDTH)
        panel.setLimits(minYRange=1)
        for side in ("left", "bottom"):
            style_axis(panel.getAxis(side))
        return [panel.plot(pen=pen) for pen in [_FAR] * (_TRACES - 1) + [TRACE]][::-1]

    def turn(self, azimuth: float, elevation: float) -> None:
        """Move the eye by these angles in rad, around and towards the S₁ axis."""
        self._azimuth += azimuth
        self._elevation = float(np.clip(self._elevation + elevation, -np.pi / 2, np.pi / 2))
        for circle, curve in self._circles:
            curve.setData(self._project(circle)[:, :2])
        for name, place in zip(self._names, self._project(1.1 * np.eye(3)), strict=True):
            name.setPos(*place[:2])
        marks, points = self._project(self._ideal), self._project(self._received)
        self._marks.setData(pos=marks[marks[:, 2] >= 0, :2])
        self.near_points.setData(pos=points[points[:, 2] >= 0, :2])
        self.far_points.setData(pos=points[points[:, 2] < 0, :2])

    def _project(self, stokes: NDArray[Any]) -> NDArray[Any]:
        """Right, up, and towards the eye."""
        level = (stokes[:, 1] + 1j * stokes[:, 2]) * np.exp(-1j * self._azimuth)
        tilted = (level.real + 1j * stokes[:, 0]) * np.exp(-1j * self._elevation)
        return np.stack([level.imag, tilted.imag, tilted.real], axis=1)

    def draw_symbols(self, symbols: NDArray[Any]) -> None:
        """Show received Jones vectors, two values each."""
        stokes = jones_to_stokes(symbols[: 2 * _MOST_PAIRS].reshape(-1, 2))
        sizes = np.linalg.norm(stokes, axis=1)
        usable = np.isfinite(sizes) & (sizes > 0)
        self._received = stokes[usable] / sizes[usable, None]
        self.turn(0, 0)

    def draw_channel(self, channel: NDArray[Any]) -> None:
        """Show one gain per subcarrier."""
        if len(channel) != len(self._subcarriers) or not np.isfinite(channel).all():
            raise ValueError(f"the CSI must be {len(self._subcarriers)} finite gains")
        # Without a shared clock, every frame has a phase and a timing of its own.
        joined = np.diff(self._subcarriers) == 1
        slope = np.angle(np.vdot(channel[:-1][joined], channel[1:][joined]))
        phase = np.unwrap(np.angle(channel * np.exp(-1j * slope * self._subcarriers)))
        gain_db = 20 * np.log10(np.abs(channel) + 1e-12)
        self._history.appendleft((gain_db, phase - np.average(phase, weights=10 ** (gain_db / 10))))
        connect = np.append(np.diff(self._subcarriers) <= 2, False)  # not across a wide hole
        for age, (gains, phases) in enumerate(self._history):
            self.gain_curves[age].setData(self._megahertz, gains, connect=connect)
            self.phase_curves[age].setData(self._megahertz, phases, connect=connect)


class stokes_sink(LiveSink):
    """Block: shows the ports ``symbols`` and ``channel`` of an APFBM receiver.

    Put `widget` in any layout. Like `radar_sink`, the block keeps only the newest message of each
    port, so a slow or hidden window neither stalls the flowgraph nor builds a queue.
    """

    def __init__(self, profile: ProfileLike = "apfbm", title: str = "") -> None:
        super().__init__("stokes_sink")
        link = Profile.load(profile)
        apfbm_settings(link.scheme, link.name)
        self._newest: dict[str, deque[Any]] = {p: deque(maxlen=1) for p in ("symbols", "channel")}
        self._handle_port("symbols", self._keep_symbols)
        self._handle_port("channel", self._keep_channel)
        self._show_in(StokesView(link, title))

    def refresh(self) -> None:
        """Draw the newest messages now, as before a screenshot. Call it in Qt's thread."""
        for port, waiting in self._newest.items():
            if not waiting:
                continue
            try:
                values = np.array(pmt.c32vector_elements(pmt.cdr(waiting.pop())))
                getattr(self.widget, f"draw_{port}")(values)
                self.drawn += 1
            except Exception as error:
                self._warn_once(
                    f"ignoring a message; connect the port '{port}' of a receiver with this "
                    f"profile ({error})"
                )

    # GNU Radio finds a handler by its name, so each port needs a method.
    def _keep_symbols(self, message: Any) -> None:
        self._newest["symbols"].append(message)

    def _keep_channel(self, message: Any) -> None:
        self._newest["channel"].append(message)
