"""The radar's live view: map, range profile, micro-Doppler spectrogram and a list of targets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5 import QtCore, QtWidgets

from ..radar import Interval, RangeDopplerMap, display
from ._style import AXIS_WIDTH, BACKGROUND, DIM, FONT, TEXT, TRACE, font, heading, style_axis

Spectra = Sequence[tuple[float, NDArray[np.float32]]]

_ROWS_LISTED = 6
# The weight of a new picture in the colour scales, which would flicker if they followed at once.
_SMOOTHING = 0.2


class RadarView(pg.GraphicsLayoutWidget):
    """The map shares its range with the profile below and its velocity with the spectrogram.

    Dragging pans, the wheel zooms, and a double click returns to the automatic view.
    """

    def __init__(self, title: str, max_velocity_mps: float | None, history: int) -> None:
        super().__init__()
        self.setBackground(BACKGROUND)
        self.setMinimumSize(640, 400)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._title, self._max_velocity_mps, self._history = title, max_velocity_mps, history
        self._fastest_mps = 0.0
        self._automatic = True
        self._shown: RangeDopplerMap | None = None
        self._form: tuple[bool, bool] | None = None
        self._scales: dict[str, NDArray[np.float64]] = {}
        self._add_panels()
        self._add_items()
        self._arrange(bistatic=False, range_only=False)
        self._set_status("waiting for the first interval")
        self.scene().sigMouseClicked.connect(self._clicked)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(1000, 620)

    def _add_panels(self) -> None:
        self.status = self.addLabel(
            row=0, col=0, colspan=3, justify="left", color=TEXT, size="11pt"
        )
        self.map = self._panel(1, 0, "Range-Doppler map")
        self.spectrogram = self._panel(1, 2, "Micro-Doppler")
        self.profile = self._panel(2, 0, "Range profile")
        self.table = self.addLabel(row=2, col=2, justify="center", color=TEXT, size=FONT)
        self.profile.showGrid(x=True, y=True, alpha=0.15)
        self.profile.setLabel("left", "Power (dB)")
        self.spectrogram.setLabel("bottom", "Time (s)")
        self.spectrogram.setMouseEnabled(x=False)
        self.profile.setMouseEnabled(y=False)
        self.profile.setXLink(self.map)
        self.spectrogram.setYLink(self.map)
        self.ci.layout.setColumnStretchFactor(0, 3)
        self.ci.layout.setColumnStretchFactor(2, 2)
        self.ci.layout.setRowStretchFactor(1, 7)
        self.ci.layout.setRowStretchFactor(2, 3)
        for panel in (self.map, self.spectrogram, self.profile, self.table):
            panel.setPreferredSize(0, 0)

    def _panel(self, row: int, column: int, title: str) -> Any:
        panel = self.addPlot(row=row, col=column, enableMenu=False)
        panel.setTitle(title, color=DIM, size=FONT)
        panel.hideButtons()
        panel.disableAutoRange()
        panel.getAxis("left").setWidth(AXIS_WIDTH)
        for side in ("left", "bottom"):
            style_axis(panel.getAxis(side))
        panel.vb.sigRangeChangedManually.connect(self._moved_by_hand)
        return panel

    def _add_items(self) -> None:
        colours = pg.colormap.get("magma")
        self.map_image, self.spectrogram_image = pg.ImageItem(), pg.ImageItem()
        for panel, image in (
            (self.map, self.map_image),
            (self.spectrogram, self.spectrogram_image),
        ):
            image.setOpts(axisOrder="col-major")
            image.setLookupTable(colours.getLookupTable(nPts=256))
            panel.addItem(image)
        self._bar = pg.ColorBarItem(width=12, colorMap=colours, interactive=False)
        self._bar.setTitle("dB", color=DIM, size=FONT)
        style_axis(self._bar.axis)
        self._bar.axis.setWidth(36)
        self._bar.getAxis("bottom").setHeight(40)
        self.addItem(self._bar, row=1, col=1)
        self.curve = self.profile.plot(pen=pg.mkPen(TRACE), antialias=True)
        ring = {"symbol": "o", "pen": pg.mkPen(display.MARK_COLOUR, width=1.5), "brush": None}
        self.marks, self._peaks = pg.ScatterPlotItem(size=18, **ring), pg.ScatterPlotItem(**ring)
        self.map.addItem(self.marks)
        self.profile.addItem(self._peaks)
        self._labels = [pg.TextItem(color="white") for _ in range(display.MOST_LABELS)]
        for label in self._labels:
            label.setFont(font())
            self.map.addItem(label)

    def _arrange(self, bistatic: bool, range_only: bool) -> None:
        if self._form == (bistatic, range_only):
            return
        self._form = bistatic, range_only
        range_label, velocity_label = display.axis_labels(bistatic)
        for panel in (self.map, self.profile):
            panel.setLabel("bottom", range_label)
        for panel in (self.map, self.spectrogram):
            panel.setLabel("left", velocity_label)
        for item in (self.map, self._bar, self.spectrogram):
            item.setVisible(not range_only)
        self.ci.layout.setRowMaximumHeight(1, 0 if range_only else 1e6)
        self.profile.setXLink(None if range_only else self.map)

    def draw(
        self, interval: Interval, bistatic: bool, tracks: Sequence[int] | None, spectra: Spectra
    ) -> None:
        """Show an interval that has a map, its detections' tracks, and spectra with their times."""
        picture = interval.map
        if picture is None:
            raise ValueError("the interval has no map")
        range_only = len(picture.velocity_mps) == 1
        self._arrange(bistatic, range_only)
        self._shown = picture
        self._fastest_mps = max(self._fastest_mps, display.fastest_target_mps(interval))
        self._frame()
        levels = display.decibels(picture.power)
        low, high = self._scale("map", levels)
        self._draw_profile(interval, picture, levels, low)
        if not range_only:
            self._bar.setLevels((low, high))
            self.map_image.setImage(levels, levels=(low, high))
            _place(self.map_image, display.edges(picture.range_m), picture)
            self._mark(interval, tracks)
            self._draw_spectrogram(spectra, picture)
        self.table.setText(_table(interval, tracks, range_only))
        found = display.counted(len(interval.detections), "detection")
        self._set_status(
            f"interval {interval.index} · {interval.time_s:.3f} s · "
            f"{display.counted(interval.symbols, 'symbol')} · "
            f"{'reference lost' if interval.reference_lost else found}"
        )

    def _set_status(self, text: str) -> None:
        self.status.setText(heading(self._title, text))

    def _scale(self, name: str, levels: NDArray[np.float32]) -> tuple[float, float]:
        limits = np.array(display.colour_limits(levels))
        scale = self._scales.setdefault(name, limits)
        jumped = np.abs(limits - scale).max() > 20
        scale += (limits - scale) * (1 if jumped else _SMOOTHING)
        return float(scale[0]), float(scale[1])

    def _draw_profile(
        self,
        interval: Interval,
        picture: RangeDopplerMap,
        levels: NDArray[np.float32],
        floor: float,
    ) -> None:
        profile = levels.max(axis=1)
        self.curve.setData(picture.range_m, profile)
        ranges = [found.range_m for found in interval.detections]
        peaks = display.decibels([found.power for found in interval.detections])
        self._peaks.setData(ranges, peaks)
        bottom = floor - (15 if levels.shape[1] == 1 else 0)
        top = max(float(peaks.max(initial=profile.max())) + 3, floor + 25)
        self.profile.setYRange(5 * round(bottom / 5), 10 * np.ceil(top / 10), padding=0.04)

    def _mark(self, interval: Interval, tracks: Sequence[int] | None) -> None:
        detections = interval.detections
        self.marks.setData([d.range_m for d in detections], [d.velocity_mps for d in detections])
        for index, label in enumerate(self._labels):
            label.setVisible(index < len(detections))
            if index < len(detections):
                found = detections[index]
                label.setText(f"#{tracks[index]}" if tracks else f"{found.range_m:.0f} m")
                label.setAnchor((-0.2, 1.1))
                label.setPos(found.range_m, found.velocity_mps)

    def _draw_spectrogram(self, spectra: Spectra, picture: RangeDopplerMap) -> None:
        if len(spectra) < 2:
            self.spectrogram_image.clear()
            return
        times = np.array([time for time, _ in spectra])
        step = float(np.median(np.diff(times)))
        # Columns go by time, so that intervals which were lost stay dark.
        ages = np.rint((times[-1] - times) / step).astype(int)
        recent = ages < self._history
        levels = display.decibels([row for _, row in spectra])[recent]
        low, high = self._scale("spectrogram", levels)
        columns = np.full((ages[recent][0] + 1, levels.shape[1]), low, np.float32)
        columns[-1 - ages[recent]] = levels
        self.spectrogram_image.setImage(columns, levels=(low, high))
        end = times[-1] + step / 2
        start = end - len(columns) * step
        _place(self.spectrogram_image, (start, end), picture)
        self.spectrogram.setXRange(start, end, padding=0)

    def _frame(self) -> None:
        if not self._automatic or self._shown is None:
            return
        reach = self._max_velocity_mps
        view = display.velocity_view(self._shown.velocity_mps, self._fastest_mps)
        ranges = display.edges(self._shown.range_m)
        self.map.setRange(xRange=ranges, yRange=(-reach, reach) if reach else view, padding=0)
        self.profile.setXRange(*ranges, padding=0)

    def _moved_by_hand(self, *_: Any) -> None:
        self._automatic = False

    def _clicked(self, event: Any) -> None:
        if event.double():
            self._automatic = True
            self._frame()


def _place(image: Any, across: tuple[float, float], picture: RangeDopplerMap) -> None:
    low, high = display.edges(picture.velocity_mps)
    image.setRect(QtCore.QRectF(across[0], low, across[1] - across[0], high - low))


def _table(interval: Interval, tracks: Sequence[int] | None, range_only: bool) -> str:
    """The strongest detections, always in a table of one size so that the panels keep still."""
    strongest = interval.detections[:_ROWS_LISTED]
    names = [f"#{track}" for track in tracks] if tracks else [""] * len(strongest)
    rows = [
        (name, f"{d.range_m:.1f}", "" if range_only else display.signed(d), f"{d.snr_db:.1f}")
        for d, name in sorted(zip(strongest, names, strict=False))
    ]
    rows += [("&nbsp;",) * 4] * (_ROWS_LISTED - len(rows))
    titles = ("Track" if tracks else "", "m", "" if range_only else "m/s", "SNR dB")
    header = tuple(f"<span style='color: {DIM}'>{title}</span>" for title in titles)
    cell = "<td width='64' align='right'>{}</td>"
    lines = ("<tr>" + "".join(map(cell.format, row)) + "</tr>" for row in [header, *rows])
    return f"<table>{''.join(lines)}</table>"
