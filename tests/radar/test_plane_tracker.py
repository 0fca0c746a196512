"""The tracker for several antennas, on detections that are made up from plain geometry."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio.isac import Detection, Interval, Profile, Tracker
from gnuradio.isac.radar._assignment import assign
from gnuradio.isac.radar.track_messages import tracks_from_pdu, with_tracks
from hypothesis import given
from hypothesis import strategies as st

STEP_S = 512 * 1152 / 61.44e6
ARRAY = Profile.load("gpas").with_antennas(4)
PLACED = Profile.load(ARRAY, {"radar.baseline_m": 80, "radar.transmitter_angle_deg": -60})
TRANSMITTER = 80 * complex(-math.sin(math.pi / 3), math.cos(math.pi / 3))


def seen(path, t, transmitter=None):
    """Range, rate and angle of a target whose place x + jy is path(t)."""

    def range_m(t):
        if transmitter is None:
            return abs(path(t))
        return abs(path(t)) + abs(path(t) - transmitter) - abs(transmitter)

    rate = (range_m(t + 1e-4) - range_m(t - 1e-4)) / 2e-4
    return np.array([range_m(t), rate, math.degrees(math.atan2(path(t).real, path(t).imag))])


def noisy(rng, values):
    return values + rng.normal(0, (0.06, 0.06, 0.7))


def interval(index, found):
    detections = tuple(
        Detection(r, v, 30.0, 1e-4, angle_deg=angle, angle_std_deg=0.7) for r, v, angle in found
    )
    return Interval(index, index * STEP_S, 512, 1, len(found), 12.0, detections)


def line(start, velocity):
    return lambda t: start + velocity * t


@pytest.mark.parametrize("transmitter", [None, TRANSMITTER], ids=["monostatic", "bistatic"])
def test_position_and_velocity_converge_through_misses_and_false_alarms(transmitter):
    rng, tracker = np.random.default_rng(0), Tracker(PLACED, bistatic=bool(transmitter))
    path, errors, numbers = line(-10 + 70j, 22 - 9j), [], set()
    for index in range(200):
        found = [noisy(rng, seen(path, index * STEP_S, transmitter))][: rng.random() < 0.8]
        alarms = rng.uniform((0, -100, -90), (300, 100, 90), (3, 3))
        tracker.update(interval(index, [*found, *alarms]))
        numbers |= {track.id for track in tracker.tracks}
        if index > 60:
            (t,) = tracker.tracks
            assert t.coasting == (not found)
            errors.append([t.x_m + 1j * t.y_m - path(t.time_s), t.vx_mps + 1j * t.vy_mps - 22 + 9j])
    position, velocity = np.sqrt(np.mean(np.abs(errors) ** 2, axis=0))
    assert len(numbers) == 1
    # One detection is 0.85 m off across the beam.
    assert position < 0.4
    assert velocity < 1.5


def test_a_hard_turn_is_followed():
    def path(t):
        # 25 m/s on a circle, at 28 m/s²
        return 60j + 22 * np.exp(25j * t / 22)

    rng, tracker = np.random.default_rng(1), Tracker(ARRAY)
    for index in range(400):
        (track,) = tracker.update(interval(index, [noisy(rng, seen(path, index * STEP_S))]))
        assert track.id == 1
        assert abs(track.x_m + 1j * track.y_m - path(track.time_s)) < 3


@pytest.mark.parametrize("seed", range(3))
def test_mirror_images_keep_their_numbers_through_one_merged_detection(seed):
    """They always have the same range and rate, and give one detection for 80 intervals."""
    rng, tracker, numbers = np.random.default_rng(seed), Tracker(ARRAY), []
    paths = line(-14 + 30j, 14 + 5j), line(14 + 30j, -14 + 5j)
    for index in range(200):
        both = [seen(path, index * STEP_S) for path in paths]
        merged = abs(both[0][2] - both[1][2]) < 18
        share = rng.uniform(-0.2, 1.2)
        found = [share * both[0] + (1 - share) * both[1]] if merged else both
        tracks = tracker.update(interval(index, [noisy(rng, each) for each in found]))
        numbers.append(tuple(track.id for track in tracks))
        assert [track.id for track in tracker.tracks] == [1, 2] or index < 2
    assert sum(len(each) == 1 for each in numbers) > 75
    assert {each for each in numbers if len(each) == 2} == {(1, 2)}


def test_a_target_that_only_its_angle_told_apart_keeps_its_number_when_it_gets_its_own_peak():
    tracker = Tracker(ARRAY)
    for index in range(60):
        weak = (50, 0, 20) if index < 50 else (53.3, 3.5, 20)
        both = interval(index, [(50, 0, -20), weak])
        found = both.detections[0], both.detections[1]._replace(power=1e-5)
        tracks = tracker.update(replace(both, detections=found))
        assert [track.id for track in tracks] == [1, 2]


@pytest.mark.parametrize(("power", "expected"), [(1e-5, 2), (1e-3, 3)])
def test_a_track_outlives_being_masked_by_a_stronger_echo_from_elsewhere(power, expected):
    tracker = Tracker(ARRAY)
    for index in range(70):
        both = interval(index, [(50, 0, -40), (53, 0, 40)])
        found = both.detections[0], both.detections[1]._replace(power=power)
        tracks = tracker.update(replace(both, detections=found[: 1 if 20 < index < 60 else 2]))
    assert [track.id for track in tracks] == [1, expected]


def test_a_track_cannot_hide_behind_another_for_ever():
    tracker = Tracker(ARRAY)
    for index in range(60):
        tracker.update(interval(index, [(50, 0, 0), (50, 0, 15)][: 2 if index < 5 else 1]))
    assert [(track.id, track.coasting) for track in tracker.tracks] == [(1, False)]


def test_detections_without_an_angle_continue_a_track_and_the_first_angle_places_it():
    tracker, path = Tracker(ARRAY), line(20 + 40j, -15 + 4j)
    for index in range(90):
        found = seen(path, index * STEP_S) * (1, 1, 1 if 20 <= index < 70 else math.nan)
        (track,) = tracker.update(interval(index, [found]))
        assert (track.id, track.hits, track.confirmed) == (1, index + 1, index >= 2)
        assert math.isnan(track.x_m) == (index < 20)
    assert complex(track.x_m, track.y_m) == pytest.approx(path(track.time_s), abs=0.2)


def test_a_bistatic_radar_without_its_geometry_tracks_angles_but_no_positions():
    tracker, path = Tracker(ARRAY, bistatic=True), line(20 + 40j, -15 + 4j)
    for index in range(50):
        found = interval(index, [truth := seen(path, index * STEP_S, 80j)])
        # After an underflow in the C library, Python's abs of a complex NaN raises an error.
        math.exp(-1000)
        (track,) = tracker.update(found)
    assert (track.id, track.angle_deg) == (1, pytest.approx(truth[2], abs=0.2))
    assert math.isnan(track.x_m)


def test_a_target_passes_behind_a_planar_array():
    tracker, path = Tracker(ARRAY), line(5 - 20j, -20)
    for index in range(50):
        (track,) = tracker.update(interval(index, [truth := seen(path, index * STEP_S)]))
    assert (track.id, track.angle_deg) == (1, pytest.approx(truth[2], abs=0.3))


@pytest.mark.parametrize(("misses", "expected"), [(3, 1), (4, 2), (-1, 2)])
def test_a_track_ends_after_its_misses_or_with_its_stream(misses, expected):
    tracker = Tracker(ARRAY, max_misses=3)
    for index in (0, 1, 2, 3 + misses):
        (track,) = tracker.update(interval(index, [(50, 0, 10)]))
    assert track.id == expected


@given(
    st.dictionaries(st.tuples(st.integers(0, 3), st.integers(0, 3)), st.floats(0.1, 9), min_size=1)
)
def test_the_assignment_is_as_good_as_brute_force(gains):
    rows, columns = np.transpose(list(gains))
    values = np.array(list(gains.values()))
    chosen = assign(rows, columns, values)
    assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
    orders = itertools.permutations(range(4))
    best = max(sum(gains.get(pair, 0) for pair in enumerate(order)) for order in orders)
    assert values[chosen].sum() == pytest.approx(best)


ANY = st.tuples(st.floats(-1, 9), st.floats(-5, 5), st.floats(-180, 180) | st.just(math.nan))


@pytest.mark.filterwarnings("error")
@given(st.lists(st.lists(ANY, max_size=4), max_size=8), st.booleans())
def test_each_detection_has_a_finite_track_of_its_own(scans, bistatic):
    tracker, hits = Tracker(PLACED, bistatic=bistatic), {}
    for index, scan in enumerate(scans):
        tracks = tracker.update(interval(index, scan))
        assert len({track.id for track in tracks}) == len(scan)
        for track in tracks:
            hits[track.id] = hits.get(track.id, 0) + 1
            assert track.hits == hits[track.id]
            assert np.isfinite(track).all()


def test_tracks_survive_a_message():
    tracker = Tracker(ARRAY)
    for index in range(4):
        tracks = tracker.update(interval(index, [(50, 3, 10), (80, 0, -20)][: 1 + (index < 3)]))
    message = pmt.cons(with_tracks(pmt.make_dict(), tracks, tracker.tracks), pmt.PMT_NIL)
    assert [t.coasting for t in tracker.tracks] == [False, True]
    assert [(t, vars(t)) for t in tracks_from_pdu(message)] == [
        (t, vars(t)) for t in tracker.tracks
    ]
