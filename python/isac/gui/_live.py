"""The block behind each live view."""

from typing import Any

from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .._core.blocks import PythonBlock

_REFRESH_MS = 66


class LiveSink(PythonBlock, gr.basic_block):
    """A block whose ``refresh`` draws into ``widget``, in Qt's thread and while that is visible."""

    def __init__(self, name: str) -> None:
        if not isinstance(QtWidgets.QApplication.instance(), QtWidgets.QApplication):
            raise ValueError(f"{name} needs a QApplication; in Companion, generate for QT GUI")
        super().__init__(name, None, None)
        self.drawn = 0
        self._warned = False

    def _show_in(self, widget: Any) -> None:
        self.widget = widget
        # The last picture is still drawn after the flowgraph has gone.
        widget.owner = self
        self._timer = QtCore.QTimer(widget)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_REFRESH_MS)

    def _tick(self) -> None:
        if self.widget.isVisible():
            self.refresh()

    def _warn_once(self, text: str) -> None:
        """For whatever ``refresh`` catches: PyQt ends the program if an exception leaves a slot."""
        if not self._warned:
            self._warned = True
            gr.logger(self.gateway.name()).warn(text)
