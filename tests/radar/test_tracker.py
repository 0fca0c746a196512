import numpy as np
import pytest
from gnuradio.isac import Detection, Interval, Tracker
from hypothesis import given
from hypothesis import strategies as st

STEP_S = 512 * 1152 / 61.44e6


def interval(index, *targets, symbols=512):
    found = tuple(Detection(range_m, velocity, 20.0, 1e-4) for range_m, velocity in targets)
    return Interval(index, (index + 0.5) * STEP_S, symbols, 1, len(found), 12.0, found)


def ids(tracker, *arguments, **options):
    return [track.id for track in tracker.update(interval(*arguments, **options))]


def test_crossing_targets_keep_their_identities_among_false_alarms_and_misses():
    rng, tracker = np.random.default_rng(0), Tracker()
    names, raw, smoothed = {"a": set(), "b": set(), "c": set()}, [], []
    for index in range(300):
        t = index * STEP_S
        truth = {"a": (50 + 20 * t, 20), "b": (110 - 20 * t, -20), "c": (80 + 5 * t * t, 10 * t)}
        seen = [name for name in rng.permutation(list(truth)) if rng.random() < 0.8]
        found = [truth[name] + rng.normal(0, 0.3, 2) for name in seen]
        alarms = rng.uniform((0, -1400), (300, 1400), (2, 2))
        tracks = tracker.update(interval(index, *found, *alarms))
        for name, track, measured in zip(seen, tracks, found, strict=False):
            names[name].add(track.id)
            raw.append(measured[0] - truth[name][0])
            smoothed.append(track.range_m - truth[name][0])
    assert [len(used) for used in names.values()] == [1, 1, 1]
    assert len(set.union(*names.values())) == 3
    # An exponential average of gain g keeps g / (2 - g) of the variance.
    assert np.var(smoothed) / np.var(raw) == pytest.approx(0.3 / 1.7, rel=0.3)


def test_a_fast_target_is_followed_through_many_cells():
    tracker = Tracker()
    assert {ids(tracker, n, (10 + 900 * n * STEP_S, 900))[0] for n in range(20)} == {1}


@pytest.mark.parametrize(("misses", "expected"), [(3, 1), (4, 2)])
def test_a_track_ends_after_its_misses(misses, expected):
    tracker = Tracker(max_misses=3)
    ids(tracker, 0, (50, 0))
    assert ids(tracker, misses + 1, (50, 0)) == [expected]


def test_a_short_interval_has_a_wider_velocity_gate():
    for symbols, expected in ((512, 2), (32, 1)):
        tracker = Tracker()
        ids(tracker, 0, (50, 0))
        assert ids(tracker, 1, (50, 12), symbols=symbols) == [expected]


def test_a_new_stream_gets_new_identities():
    tracker = Tracker()
    assert ids(tracker, 0, (50, 0)) + ids(tracker, 0, (50, 0)) == [1, 2]


@given(st.lists(st.lists(st.tuples(st.floats(0, 9), st.floats(-5, 5)), max_size=6), max_size=8))
def test_each_detection_has_a_track_of_its_own(scans):
    tracker, hits = Tracker(), {}
    for index, scan in enumerate(scans):
        tracks = tracker.update(interval(index, *scan))
        assert len({track.id for track in tracks}) == len(scan)
        for track in tracks:
            hits[track.id] = hits.get(track.id, 0) + 1
            assert track.hits == hits[track.id]


@pytest.mark.parametrize("options", [{"max_misses": -1}, {"acceleration_mps2": float("nan")}])
def test_bad_settings_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Tracker(**options)
