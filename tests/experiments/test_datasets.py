"""Labelled data sets: the labels must explain the data."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import isac
from gnuradio.isac.experiments import dataset
from gnuradio.isac.theory.detection import radar_limits

LIGHT = 299792458
SMALL = {"ofdm.fft_size": 64, "ofdm.cyclic_prefix": 16, "radar.symbols": 32}
PROFILE = isac.Profile.load("qpsk", SMALL)


def read(path):
    arrays = {}
    with h5py.File(path) as file:
        names = [*file.keys() - {"targets"}, *(f"targets/{name}" for name in file["targets"])]
        for name in names:
            assert file[name].attrs["units"] and file[name].attrs["description"]
            arrays[name] = file[name][()]
        return arrays, dict(file.attrs)


def unexplained(path):
    """The power of each scene's CSI, less the leakage and what its labels give."""
    data, about = read(path)
    legs = 1 if json.loads(about["draws"])["bistatic"] else 2
    time_s = (data["time_s"] - about["label_time_s"])[:, None]
    rest = data["csi"][:, :, 0] - 10 ** (data["leakage_db"][:, None, None] / 20)
    for scene, count in enumerate(data["targets/count"]):
        names = "range_m", "velocity_mps", "level_db", "phase_deg"
        labels = np.array([data[f"targets/{name}"][scene] for name in names]).T
        assert np.isnan(labels[count:]).all()
        for range_m, velocity, level_db, phase_deg in labels[:count]:
            cycles = (range_m + velocity * time_s) * data["frequency_hz"]
            cycles += velocity * time_s * about["carrier_hz"]
            phase = np.radians(phase_deg) - 2 * np.pi * legs * cycles / LIGHT
            rest[scene] -= 10 ** (level_db / 20) * np.exp(1j * phase)
    return np.mean(abs(rest) ** 2, axis=(1, 2))


@pytest.mark.parametrize("bistatic", [False, True])
def test_the_labels_explain_the_csi_down_to_the_noise(bistatic, tmp_path):
    path = tmp_path / "set.h5"
    dataset(path, PROFILE, 20, targets=(0, 3), noise_db=(-80, -70), bistatic=bistatic)
    data, _ = read(path)
    assert set(data["targets/count"]) == {0, 1, 2, 3}
    assert np.nanstd(data["targets/phase_deg"]) > 80
    noise_db = data["noise_db"] + 10 * np.log10(PROFILE.grid.subcarriers / 64)
    assert 10 * np.log10(unexplained(path)) == pytest.approx(noise_db, abs=0.5)


def test_the_stored_format_opens():
    path = ROOT / "tests/samples/dataset-1.h5"
    assert (read(path)[1]["format"], read(path)[1]["kind"]) == (1, "dataset")
    assert (
        unexplained(path).max() < 2e-9 < 10 ** (np.nanmin(read(path)[0]["targets/level_db"]) / 10)
    )


@pytest.mark.parametrize(
    "profile", [PROFILE, isac.Profile.load("indoor", {"csi.subcarrier_step": 16})], ids=["a", "b"]
)
def test_a_map_peaks_at_its_label(profile, tmp_path):
    speed = radar_limits(profile).velocity_resolution_mps
    spans = {"targets": 1, "level_db": -30, "velocity_mps": (4 * speed, 8 * speed)}
    dataset(tmp_path / "set.h5", profile.with_antennas(2), 4, kind="maps", **spans)
    data, _ = read(tmp_path / "set.h5")
    for scene, maps in enumerate(data["maps"]):
        row, column = np.unravel_index(abs(maps[0]).argmax(), maps[0].shape)
        found = data["range_m"][column], data["velocity_mps"][row]
        assert found[0] == pytest.approx(data["targets/range_m"][scene, 0], abs=1.5)
        assert found[1] == pytest.approx(data["targets/velocity_mps"][scene, 0], abs=0.6 * speed)
        assert 20 * np.log10(abs(maps[0]).max()) == pytest.approx(-31, abs=2)
        step = np.angle(maps[1, row, column] / maps[0, row, column])
        assert step == pytest.approx(
            np.pi * np.sin(np.radians(data["targets/angle_deg"][scene, 0])), abs=0.1
        )


def test_results_depend_on_the_seed_alone(gr_isac):
    options = ["--profile", "qpsk", *(f"--set={key}={value}" for key, value in SMALL.items())]
    options += ["--bodies", "walker,chest,rotor", "--clutter", "0,4", "--velocity", "-1,1"]
    for name, more in {"a": "6 --workers 1", "b": "9 --workers 3", "c": "6 --seed 1"}.items():
        assert gr_isac("dataset", f"{name}.h5", *options, "--scenes", *more.split()).status == 0
    one, three, other = (read(f"{name}.h5")[0] for name in "abc")
    for name, values in one.items():
        assert np.array_equal(values, three[name][: len(values)], equal_nan=True), name
    assert not np.array_equal(one["csi"], other["csi"])
    assert set(three["targets/body"].ravel()) == {-1, 1, 2, 3}
    assert np.nanmax(abs(three["targets/velocity_mps"])) <= 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"range_m": (9, 3)}, "lowest and the highest"),
        ({"level_db": (1, 2, 3)}, "lowest and the highest"),
        ({"range": 3}, "did you mean 'range_m'"),
        ({"bodies": "cat"}, "walker"),
        ({"scenes": 0}, "scenes"),
        ({"kind": "map"}, "did you mean 'maps'"),
        ({"kind": "maps", "duration_s": 1}, "radar.interval_s"),
        ({"duration_s": 1e4}, "GB"),
        ({"range_m": 1e8}, "range_m"),
    ],
)
def test_bad_settings_leave_an_earlier_file_alone(settings, words, tmp_path):
    path = Path(tmp_path, "set.h5")
    path.write_text("earlier")
    with pytest.raises(ValueError, match=words):
        dataset(path, PROFILE, **settings)
    assert path.read_text() == "earlier" and len(list(tmp_path.iterdir())) == 1


def test_targets_are_drawn_within_the_maps_of_thinned_csi(tmp_path):
    profile = isac.Profile.load("gpas", {"csi.symbols": 35, "csi.subcarrier_step": 8})
    dataset(tmp_path / "a.h5", profile, 4, kind="maps", workers=1)
    with h5py.File(tmp_path / "a.h5") as file:
        assert np.nanmax(abs(file["targets/velocity_mps"][:])) < file["velocity_mps"][-1]
    with pytest.raises(ValueError, match=r"the maps end at 21\.1"):
        dataset(tmp_path / "b.h5", profile, 1, kind="maps", velocity_mps=(0, 30))
