"""Whole links: transmitters, receivers and radars, for NumPy and as hierarchical blocks."""
