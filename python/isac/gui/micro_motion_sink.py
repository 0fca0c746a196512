"""The block behind the live view of micro-motion."""

import time
from typing import Any

from ..io.csi import Csi
from ..radar.micro_motion import MicroMotion
from ..radar.track_messages import tracks_from_pdu
from ._live import LiveSink
from .motion_view import MotionView

# After each picture it rests so many times as long as that took, to leave the radar its CPU.
_REST = 4


class micro_motion_sink(LiveSink):
    """Block: shows the displacement and the micro-Doppler of one range or track.

    Connect a radar's port ``csi``, and to follow a track also its port ``detections``. Put
    `widget` in any layout. The arguments are those of `MicroMotion`, and a ``title``.

    Attributes:
        motion: The `Motion` of the last picture, which can be saved.
        received, drawn: Counts of CSI messages and of pictures.
    """

    def __init__(
        self,
        range_m: float | None = None,
        title: str = "",
        *,
        track: int | None = None,
        bistatic: bool = False,
        window_s: float | None = None,
        history_s: float = 20.0,
    ) -> None:
        super().__init__("micro_motion_sink")
        if history_s is None:
            raise ValueError("history_s is None; a live view needs a limit, such as 20")
        self._settings: dict[str, Any] = {
            "bistatic": bistatic,
            "window_s": window_s,
            "history_s": history_s,
        }
        self.received, self._due_s = 0, 0.0
        self.watch(range_m, track)
        self._handle_port("csi", self._take_csi)
        self._handle_port("detections", self._take_tracks)
        self._show_in(MotionView(title))
        self.motion = self._watcher.result()
        self.widget.draw(self.motion)

    def watch(self, range_m: float | None = None, track: int | None = None) -> None:
        """Start anew at another range or track, also while the flowgraph runs."""
        self._watcher = MicroMotion(range_m, track=track, **self._settings)
        self._changed = False

    def refresh(self) -> None:
        """Draw what has arrived now, as before a screenshot. Call it in Qt's thread."""
        if not self._changed:
            return
        self._changed = False
        try:
            self.motion = self._watcher.result()
            self.widget.draw(self.motion)
            self.drawn += 1
        except Exception as error:
            self._warn_once(f"cannot draw the motion ({error})")

    def _tick(self) -> None:
        if (start_s := time.monotonic()) >= self._due_s:
            super()._tick()
            self._due_s = start_s + (1 + _REST) * (time.monotonic() - start_s)

    def _take_csi(self, message: Any) -> None:
        try:
            self._watcher.add(Csi.from_pdu(message))
        except Exception as error:
            self._warn_once(f"ignoring messages on the port 'csi': {error}")
            return
        self.received += 1
        self._changed = True

    def _take_tracks(self, message: Any) -> None:
        try:
            self._watcher.follow(tracks_from_pdu(message))
        except Exception as error:
            self._warn_once(f"ignoring messages; connect a radar's port 'detections' ({error})")
            return
        self._changed = True
