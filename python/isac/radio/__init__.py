"""Where samples come from and go to: recordings and radios."""

from .recording import RecordingReader, RecordingWriter, recording_paths

__all__ = ["RecordingReader", "RecordingWriter", "recording_paths"]
