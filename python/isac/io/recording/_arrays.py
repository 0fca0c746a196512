"""Recordings that NumPy or MATLAB saved."""

import re
import warnings

from .._variables import Values, Variable
from ._layout import CHANNEL_OPTION, Channel, Coding, Layout, Plane, channel_text, chosen_channels

# Names in lower case, without underscores. XDelta and InputCenter are Keysight's.
_RATES = re.compile(r"fs|sr|rate|samp(le|ling)?(rate|freq|frequency)")
_CARRIERS = re.compile(r"fc|f0|freq(uency)?|(cent(er|re)|carrier)(freq|frequency)?|inputcenter")
_PAIRS = (("i", "q"), ("re", "im"), ("real", "imag"))
_MOST_CHANNELS = 64


def layout(found: list[Variable], file_name: str, channel: Channel) -> Layout:
    """A complex array, two real columns or rows, or two real arrays named I and Q."""
    arrays = {one.name: one for one in found if one.parts and one.size > 1 and not one.is_text}
    for first, second in _PAIRS:
        pair = [
            one for key in (first, second) for one in arrays.values() if one.name.lower() == key
        ]
        if (
            len(pair) == 2
            and pair[0].shape == pair[1].shape
            and len(pair[0].parts + pair[1].parts) == 2
        ):
            del arrays[pair[1].name]
            arrays[pair[0].name] = pair[0]._replace(parts=pair[0].parts + pair[1].parts)
    signals = [one for one in arrays.values() if len(one.parts) == 2 or 2 in one.shape]
    name, _, column = channel_text(channel).partition(":")
    if name in arrays:
        signals, channel = [arrays[name]], column or None
    elif len(signals) > 1:
        names = ", ".join(repr(one.name) for one in signals[:5])
        raise ValueError(f"it has the arrays {names}; choose one with {CHANNEL_OPTION} NAME")
    if not signals:
        raise ValueError(
            "it holds no complex samples; save a complex array, or I and Q as two columns"
        )
    result = _columns(signals[0], channel)
    unused = [one.name for one in arrays.values() if one is not signals[0] and name not in arrays]
    for one in found:
        if len(one.parts) == 1 and one.size == 1 and not one.is_text:
            key = one.name.lower().replace("_", "").removesuffix("hz")
            value = float(one.load().item())
            if _RATES.fullmatch(key) and 0 < value < 1e15:
                result.sample_rate = value
            elif key == "xdelta" and 1e-15 < value < 1e15:
                result.sample_rate = float(f"{1 / value:.12g}")
            elif _CARRIERS.fullmatch(key):
                result.add_carrier(0, value)
            else:
                unused.append(one.name)
    if unused:
        names = ", ".join(map(repr, unused[:10]))
        warnings.warn(
            f"{file_name}: the samples are {signals[0].name!r}; not used: {names}", stacklevel=2
        )
    return result


def _columns(array: Variable, channel: Channel) -> Layout:
    """Time runs along the longer axis, and channels or I and Q along the other."""
    shape = [length for length in array.shape if length > 1]
    width = min(shape) if len(shape) == 2 else 1
    if len(shape) > 2 or width > _MOST_CHANNELS or (len(array.parts) == 1 and width != 2):
        raise ValueError(
            f"{array.name!r} has the shape {array.shape}; save one complex column for each "
            "channel, "
            "or I and Q as two real columns"
        )
    count = array.size // width
    side_by_side = (shape[0] == count) != array.by_columns

    def plane(values: Values, column: int) -> Plane:
        coding = Coding(values.dtype) if array.is_float else Coding.of(values.dtype)
        down, across = (width, 1) if side_by_side else (1, count)
        shift = values.offset + column * values.step * across
        return Plane(values.blob, coding, shift, values.step * down, values.step * across)

    if len(array.parts) == 1:
        chosen_channels(1, channel)
        return Layout((plane(array.parts[0], 0), plane(array.parts[0], 1)), [(0, count)])
    planes = plane(array.parts[0], 0), plane(array.parts[1], 0)
    return Layout(planes, [(0, count)], chosen=chosen_channels(width, channel), channels=width)
