"""Radars as hierarchical blocks."""

__all__: list[str] = []
