"""The demo's window: the radar, the received symbols and an SNR slider."""

import os
from pathlib import Path

from gnuradio import blocks, gr, qtgui
from PyQt5 import QtCore, QtWidgets, sip

from .._core.signals import on_stop
from ..gui import birds_eye_sink, radar_sink
from ..profile import Profile
from ._demo_graph import DemoGraph

# Slower than the profile's rate, which leaves any computer time to draw.
_SAMPLES_PER_SECOND = 8e6


class DemoWindow(QtWidgets.QWidget):
    def __init__(self, graph: DemoGraph, profile: Profile, sent: Path, snr_db: float) -> None:
        super().__init__()
        self.setWindowTitle(f"gr-isac: {profile.name}")
        self._graph = graph
        self.radar = radar_sink()
        self._symbols = qtgui.const_sink_c(4096, "Received symbols", 0, None)
        self._symbols.disable_legend()
        self._symbols.set_line_marker(0, 0)
        self._symbols.set_line_alpha(0, 0.2)
        has_bytes = sent.stat().st_size > 0
        source = blocks.file_source(1, str(sent), True) if has_bytes else blocks.null_source(1)
        throttle = blocks.throttle(gr.sizeof_gr_complex, _SAMPLES_PER_SECOND)
        graph.connect(source, graph.transmitter, throttle)
        graph.connect_link(throttle, blocks.null_sink(1))
        graph.msg_connect(graph.radar, "map", self.radar, "map")
        graph.msg_connect(graph.receiver, "symbols", self._symbols, "in")

        self._status = QtWidgets.QLabel()
        self._slider = QtWidgets.QSlider(QtCore.Qt.Horizontal)
        self._slider.setRange(min(0, round(10 * snr_db)), max(300, round(10 * snr_db)))
        self._slider.setValue(round(10 * snr_db))
        self._slider.valueChanged.connect(lambda tenths: graph.channel.set_snr_db(tenths / 10))
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(sip.wrapinstance(self._symbols.qwidget(), QtWidgets.QWidget), 0, 0)
        grid.addWidget(self._slider, 1, 0)
        grid.addWidget(self._status, 2, 0)
        grid.addWidget(self._radar_views(), 0, 1, 4, 1)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(1, 2)
        grid.setRowStretch(0, 3)
        grid.setRowStretch(3, 2)
        self.resize(1360, 760)
        # The timer also lets Python see Ctrl-C.
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._show_status)
        self._timer.start(200)

    def _radar_views(self) -> QtWidgets.QWidget:
        graph = self._graph
        if graph.profile.antennas == 1:
            return self.radar.widget
        self.birds_eye = birds_eye_sink(graph.radar.profile)
        graph.msg_connect(graph.radar, "detections", self.birds_eye, "detections")
        tabs = QtWidgets.QTabWidget()
        tabs.addTab(self.birds_eye.widget, "From above")
        tabs.addTab(self.radar.widget, "Range and Doppler")
        return tabs

    def _show_status(self) -> None:
        receiver = self._graph.receiver
        self._status.setText(
            f"Link SNR {self._slider.value() / 10:.1f} dB\n"
            f"{self._graph.transmitter.bit_rate() / 1e6:.4g} Mbit/s at the profile's sample rate\n"
            f"Frames: {receiver.frames_ok()} ok, {receiver.frames_bad()} bad"
        )


def show(graph: DemoGraph, profile: Profile, sent: Path, snr_db: float) -> int:
    """Run until the window is closed, or Ctrl-C."""
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise ValueError("--gui needs a display; leave it out to get a picture in a file")
    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["gr_isac"])
    window = DemoWindow(graph, profile, sent, snr_db)
    window.show()
    with on_stop(application.quit):
        graph.start()
        try:
            application.exec()
        finally:
            graph.stop()
            graph.wait()
    return 0
