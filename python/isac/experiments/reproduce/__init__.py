"""The papers' results and the product's own figures, measured again; see docs/results.md."""

from ._run import reproduce, studies

__all__ = ["reproduce", "studies"]
