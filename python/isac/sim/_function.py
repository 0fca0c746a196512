"""A user's function of the samples, as a stage of a channel."""

import contextlib
import functools
import inspect
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import vector
from .._core.text import quoted

Function = Callable[..., ArrayLike]
Samples = NDArray[np.complex64]


def checked_function(function: Function, seed: int) -> Callable[[Samples], Samples]:
    """The function with checked results, and with a seeded generator if it takes an ``rng``."""
    if not callable(function):
        raise ValueError(f"function is {quoted(function)}; give a Python function of the samples")
    with contextlib.suppress(ValueError, TypeError):  # Some functions in C have no signature.
        if "rng" in inspect.signature(function).parameters:
            # The seed alone would repeat the draws of the multipath.
            function = functools.partial(function, rng=np.random.default_rng([seed, 1]))

    def apply(samples: Samples) -> Samples:
        if not len(samples):
            return samples
        result = vector(function(samples.copy()), "the result of the channel's function")
        return np.ascontiguousarray(result, np.complex64)

    return apply
