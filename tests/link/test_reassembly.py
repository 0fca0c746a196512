import io

import numpy as np
from gnuradio.isac.links.reassembly import Reassembly
from hypothesis import given
from hypothesis import strategies as st

DATA = bytes(range(1, 61))


@given(st.lists(st.tuples(st.integers(0, 59), st.integers(0, 20)), min_size=1))
def test_missing_ranges_equal_a_byte_by_byte_account(pieces):
    file, have = io.BytesIO(), np.zeros(60, bool)
    output = Reassembly(file)
    for offset, length in pieces:
        output.add(7, offset, DATA[offset : offset + length], False, 60)
        have[offset : offset + length] = True
    output.finish()
    edges = np.flatnonzero(np.diff(np.r_[True, have, True]))
    assert output.missing() == [tuple(pair) for pair in edges.reshape(-1, 2)]
    assert file.getvalue() == bytes(np.frombuffer(DATA, np.uint8) * have)


def test_an_unknown_end_is_open_and_streams_do_not_mix():
    output = Reassembly(io.BytesIO())
    output.add(1, 0, b"abc", False, None)
    output.add(2, 3, b"def", True, None)
    assert (output.missing(), output.foreign_frames) == ([(3, None)], 1)
    output.add(1, 5, b"", True, None)
    assert output.missing() == [(3, 5)]
