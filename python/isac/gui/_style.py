"""The look that the radar's live views share."""

import html
from typing import Any

from PyQt5 import QtGui

BACKGROUND, TEXT, DIM, TRACE = "#14161b", "#d8dbe2", "#8a909c", "#ffb454"
AXIS_WIDTH = 52
_FONT_POINTS = 9
FONT = f"{_FONT_POINTS}pt"


def font() -> QtGui.QFont:
    small = QtGui.QFont()
    small.setPointSize(_FONT_POINTS)
    return small


def style_axis(axis: Any) -> None:
    axis.setPen(DIM)
    axis.setTextPen(TEXT)
    axis.setTickFont(font())
    axis.label.setFont(font())
    axis.enableAutoSIPrefix(False)


def heading(title: str, status: str) -> str:
    """As HTML, in which the user's title stays text."""
    return (f"<b>{html.escape(title)}</b> &nbsp; " if title else "") + status
