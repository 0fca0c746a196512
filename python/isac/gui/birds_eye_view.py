"""The live bird's-eye view: detections, tracks and their trails on a map."""

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtGui, QtWidgets

from ..radar import display
from ..radar.birds_eye import ARROW, BirdsEye, Trail, heading_deg, label_side, polar_grid
from ._style import AXIS_WIDTH, BACKGROUND, DIM, FONT, TEXT, font, heading, style_axis

_GRID, _NOTICE = "#2a2e38", "#ffd27a"
# The saved picture's colours in the same order, but brighter.
_COLOURS = ("#4aa8ff", "#ff8a3d", "#3ddc84", "#f08cc8", "#ffd23f", "#9adcff")
_TRACKS_LISTED = 6
_TITLES = ("Track", "x (m)", "y (m)", "Angle (°)", "Speed (m/s)")


class BirdsEyeView(pg.GraphicsLayoutWidget):
    """Dragging pans, the wheel zooms, and a double click returns to the automatic view."""

    def __init__(self, title: str, max_range_m: float | None) -> None:
        super().__init__()
        self.setBackground(BACKGROUND)
        self.setMinimumSize(480, 400)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._title, self._max_range_m = title, max_range_m
        self._automatic = True
        self._view: BirdsEye | None = None
        self._limits: Any = None
        self.tracks: dict[int, _TrackItem] = {}
        self._add_panels()
        self._add_items()
        self.map.vb.sigRangeChanged.connect(self._draw_grid)
        self.map.vb.sigResized.connect(self._place_notice)
        self.map.vb.sigRangeChangedManually.connect(self._moved_by_hand)
        self.scene().sigMouseClicked.connect(self._clicked)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(760, 680)

    def _add_panels(self) -> None:
        self.status = self.addLabel(row=0, col=0, justify="left", color=TEXT, size="11pt")
        self.map = self.addPlot(row=1, col=0, enableMenu=False)
        self.table = self.addLabel(row=2, col=0, justify="center", color=TEXT, size=FONT)
        self.map.hideButtons()
        self.map.disableAutoRange()
        self.map.setAspectLocked()
        self.map.getAxis("left").setWidth(AXIS_WIDTH)
        for side, name in (("bottom", "x (m)"), ("left", "y (m)")):
            style_axis(self.map.getAxis(side))
            self.map.setLabel(side, name)

    def _add_items(self) -> None:
        mark = display.MARK_COLOUR
        self._grid = pg.PlotCurveItem(pen=pg.mkPen(_GRID), connect="finite", antialias=True)
        self.arcs = pg.PlotCurveItem(pen=pg.mkPen(mark, style=QtCore.Qt.DashLine), connect="finite")
        self._earlier = pg.ScatterPlotItem(size=3, pen=None, brush=pg.mkBrush(138, 144, 156, 110))
        self.marks = pg.ScatterPlotItem(size=22, pen=pg.mkPen(mark, width=1.2), brush=None)
        self.sites = pg.ScatterPlotItem(pen=None, brush=TEXT)
        self._angles = [_text(DIM, (0.5, 0.5)) for _ in range(5)]
        self._site_names = [_text(TEXT, (-0.12, 0.5)) for _ in range(2)]
        for item in (self._grid, *self._angles, self.arcs, self._earlier, self.marks, self.sites):
            self.map.addItem(item)
        for item in self._site_names:
            self.map.addItem(item)
        self.notice = pg.TextItem(anchor=(0.5, 0), fill=pg.mkBrush(20, 22, 27, 225), border=_NOTICE)
        self.notice.setParentItem(self.map.vb)

    def draw(self, view: BirdsEye) -> None:
        """Show all that the view holds."""
        self._view = view
        self._frame()
        self._draw_sites(view)
        self.arcs.setData(*view.arcs.T)
        self._earlier.setData(*view.earlier.T)
        self.marks.setData(*view.detections.T)
        for number in self.tracks.keys() - view.trails.keys():
            self.tracks.pop(number).remove()
        for number, trail in view.trails.items():
            if number not in self.tracks:
                self.tracks[number] = _TrackItem(self.map, number)
            self.tracks[number].draw(trail)
        self.notice.setVisible(bool(notice := view.notice))
        self.notice.setHtml(f"<center style='color: {_NOTICE}'>{html.escape(notice)}</center>")
        self.status.setText(heading(self._title, view.status))
        self.table.setText(_table(view))

    def _draw_sites(self, view: BirdsEye) -> None:
        sites = [((0.0, 0.0), "s", 10, display.counted(view.antennas, "antenna"))]
        if view.transmitter_m:
            sites.append((view.transmitter_m, "star", 17, "transmitter"))
        self.sites.setData([{"pos": at, "symbol": sign, "size": px} for at, sign, px, _ in sites])
        self._site_names[1].setVisible(len(sites) > 1)
        for item, (place, *_, name) in zip(self._site_names, sites, strict=False):
            item.setText(name)
            item.setPos(*place)

    def _draw_grid(self, *_: Any) -> None:
        grid = polar_grid(self.map.viewRange())
        self._grid.setData(*grid.lines.T)
        for index, item in enumerate(self._angles):
            item.setVisible(index < len(grid.labels))
        for item, (x, y, text) in zip(self._angles, grid.labels, strict=False):
            item.setText(text)
            item.setPos(x, y)

    def _place_notice(self, *_: Any) -> None:
        box = self.map.vb
        self.notice.setTextWidth(min(0.8 * box.width(), 460))
        self.notice.setPos(box.width() / 2, 0.1 * box.height())
        self.notice.updateTextPos()

    def _frame(self) -> None:
        """The automatic view only ever widens, so that it keeps still."""
        if not self._automatic or self._view is None:
            return
        if reach := self._max_range_m:
            limits = np.array([(-reach, reach), (-0.08 * reach, reach)])
        else:
            limits = np.array(self._view.limits())
        if self._limits is not None:
            slack = 0.03 * np.ptp(limits, axis=1).max() * np.array([-1, 1])
            if ((limits - self._limits) * np.sign(slack) <= abs(slack)).all():
                return
            both = np.hstack([limits, self._limits])
            limits = np.stack([both.min(axis=1), both.max(axis=1)], axis=1)
        self._limits = limits
        self.map.setRange(xRange=limits[0], yRange=limits[1], padding=0)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        # pyqtgraph calls this before the constructor has set anything.
        if vars(self).get("_limits") is not None and self._automatic:
            self.map.setRange(xRange=self._limits[0], yRange=self._limits[1], padding=0)

    def _moved_by_hand(self, *_: Any) -> None:
        self._automatic = False

    def _clicked(self, event: Any) -> None:
        if event.double():
            self._automatic, self._limits = True, None
            self._frame()


class _TrackItem:
    """A trail, and at its head an arrow that is hollow while the track coasts."""

    def __init__(self, panel: Any, number: int) -> None:
        self._panel, self._colour = panel, _colour(number)
        self.trail = pg.PlotCurveItem(pen=pg.mkPen(self._colour, width=2), antialias=True)
        self.head = pg.ScatterPlotItem(pen=pg.mkPen(self._colour), useCache=False)
        self.label = _text(self._colour, (-0.3, 1.2))
        self.label.setText(f"#{number}")
        self._items = self.trail, self.head, self.label
        for item in self._items:
            panel.addItem(item)

    def draw(self, trail: Trail) -> None:
        track, degrees = trail.track, heading_deg(trail.track)
        self.trail.setData(*trail.points.T)
        self.trail.setOpacity(0.35 if trail.ended else 1)
        self.head.setData(
            [track.x_m],
            [track.y_m],
            symbol=["o" if degrees is None else _arrow(degrees)],
            size=8 if degrees is None else 15,
            brush=BACKGROUND if track.coasting else self._colour,
        )
        self.label.setAnchor((0.5 - 0.8 * label_side(track), 1.2))
        self.label.setPos(track.x_m, track.y_m)
        self.head.setVisible(not trail.ended)
        self.label.setVisible(not trail.ended)

    def remove(self) -> None:
        for item in self._items:
            self._panel.removeItem(item)


def _colour(number: int) -> str:
    return _COLOURS[(number - 1) % len(_COLOURS)]


def _text(colour: str, anchor: tuple[float, float]) -> Any:
    item = pg.TextItem(color=colour, anchor=anchor)
    item.setFont(font())
    return item


def _arrow(degrees: float) -> QtGui.QPainterPath:
    path = QtGui.QPainterPath()
    # A symbol's y axis points down.
    path.addPolygon(QtGui.QPolygonF([QtCore.QPointF(x, -y) for x, y in ARROW]))
    path.closeSubpath()
    return QtGui.QTransform().rotate(degrees).map(path)


def _table(view: BirdsEye) -> str:
    """The oldest tracks side by side, in a table of one height so that the map keeps still."""
    tracks = [trail.track for trail in view.trails.values() if not trail.ended][:_TRACKS_LISTED]
    rows = [[f"<span style='color: {DIM}'>{name}</span>"] for name in _TITLES]
    for track in sorted(tracks):
        speed = math.hypot(track.vx_mps, track.vy_mps)
        values = (track.x_m, track.y_m, track.angle_deg, speed)
        cells = [f"{value:z.1f}".replace("-", "−") for value in values]
        name = f"<b style='color: {_colour(track.id)}'>#{track.id}</b>"
        for row, cell in zip(rows, [name, *cells], strict=True):
            row.append(cell)
    cell = "<td width='58' align='right'>{}</td>"
    lines = (f"<tr><td>{title}</td>{''.join(map(cell.format, row))}</tr>" for title, *row in rows)
    return f"<table>{''.join(lines)}</table>"
