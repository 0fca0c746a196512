"""Closed forms and quadrature: what the measurements are held against."""
