"""The base class for a scheme written in Python."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native


class Observation(NamedTuple):
    """What a receiver knows of one payload."""

    rows: NDArray[np.complex64]
    """Shape (payload symbols, subcarriers), not equalised."""
    channel: NDArray[np.complex64]
    """One gain per subcarrier, from the preamble."""
    noise_var: float
    mode: int = 0
    parameter: int = 0


class Decoded(NamedTuple):
    """What `Scheme.decode` may return in place of the bits alone."""

    bits: ArrayLike
    channel: ArrayLike | None = None
    """A better estimate than the preamble's."""
    symbols: ArrayLike | None = None
    """Equalised symbols, for displays."""
    iterations: float = 0.0


class Scheme(_native.Scheme):
    """The way from information bits to a payload's subcarriers and back.

    Override `capacity_bits`, `encode` and `decode`, and call ``super().__init__(layout)``. The link
    adds scrambling, CRCs, preamble and header. A frame must not depend on earlier frames.
    """

    def capacity_bits(self, mode: int) -> int:
        """How many bits one payload carries."""
        raise NotImplementedError(f"{type(self).__name__} must define capacity_bits(mode)")

    def encode(self, bits: NDArray[np.uint8], mode: int) -> Any:
        """All the payload's rows at unit mean power; or those and a 16-bit header parameter."""
        raise NotImplementedError(f"{type(self).__name__} must define encode(bits, mode)")

    def decode(self, observation: Observation) -> ArrayLike | Decoded:
        """The bits that were most likely sent."""
        raise NotImplementedError(f"{type(self).__name__} must define decode(observation)")

    def reconstruct(self, observation: Observation, bits: NDArray[np.uint8]) -> ArrayLike:
        """The rows that were sent, given checked bits: a bistatic radar's reference."""
        return self._encode(bits, observation.mode)[0]

    def modes(self) -> int:
        return 1

    def mode(self) -> int:
        """The mode of the next frame."""
        return 0

    def clone(self) -> "Scheme":
        """A shallow copy for another thread. Override it if encode or decode change attributes."""
        twin = type(self).__new__(type(self))
        _native.Scheme.__init__(twin, self.layout)
        twin.__dict__.update(self.__dict__)
        return twin

    def _encode(self, bits: NDArray[np.uint8], mode: int) -> tuple[Any, int]:
        result = self.encode(bits, mode)
        return (result[0], int(result[1])) if isinstance(result, tuple) else (result, 0)

    def _decode(self, fields: tuple[Any, ...]) -> Decoded:
        result = self.decode(Observation(*fields))
        return result if isinstance(result, Decoded) else Decoded(result)

    def _reconstruct(self, fields: tuple[Any, ...], bits: NDArray[np.uint8]) -> ArrayLike:
        return self.reconstruct(Observation(*fields), bits)
