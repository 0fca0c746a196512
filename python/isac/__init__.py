"""Integrated sensing and communication: one shaped OFDM waveform as data link and radar."""

__version__ = "0.1.0"
