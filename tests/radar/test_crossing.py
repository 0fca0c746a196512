"""Targets that cross, through the simulator, the radar and the tracker."""

import math

import numpy as np
import pytest
from gnuradio.isac.experiments.reproduce import _crossing


@pytest.mark.parametrize("kind", ["any", "mirror"])
def test_the_targets_are_in_one_place_at_one_time(kind):
    for seed in range(20):
        scene = _crossing.draw_scene(kind, np.random.default_rng(seed))
        first, second = scene.truth(0)
        assert first[3:] == second[3:]
        assert (first.velocity_mps == pytest.approx(second.velocity_mps)) == (kind == "mirror")
        assert math.dist(*(state[3:] for state in scene.truth(1.5))) > 5


def test_targets_that_merge_into_one_detection_keep_their_identities():
    row = _crossing.run("mirror", 0)
    assert row["merged"] >= 5
    assert row["kept"]
    assert row["square_m2"] < 1
