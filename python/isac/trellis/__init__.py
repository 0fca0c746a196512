"""Kernels and blocks."""

__all__: list[str] = []
