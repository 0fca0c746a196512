"""CSI and maps in HDF5, and CSI in other programs' arrays."""

import resource
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import isac
from scipy.io import savemat

VALUES = (np.arange(60).reshape(5, 3, 4) * (1 + 0.5j)).astype(np.complex64)
CSI = isac.Csi(VALUES, 1e-3 * np.arange(5), 1e6 * np.arange(-2, 2), 5e9)
AXES = {"carrier_hz": 5e9, "time_step_s": 1e-3, "frequency_step_hz": 1e6}


def same(csi):
    return csi.carrier_hz == 5e9 and all(
        np.allclose(getattr(csi, name), getattr(CSI, name))
        for name in ("values", "time_s", "frequency_hz")
    )


def test_the_stored_formats_open():
    reader = isac.CsiReader(ROOT / "tests/samples/csi-1.h5")
    assert same(reader.read())
    assert isac.Profile.load(reader.profile).scheme == isac.Profile.load("gpas").scheme


def test_maps_are_written_as_the_stored_ones(tmp_path):
    with isac.MapsWriter(tmp_path / "maps.h5") as writer:
        for time_s in (0.1, 0.2):
            writer.write(VALUES[:2], time_s, [0, 1, 2, 3], [-1, 0, 1])
    with h5py.File(tmp_path / "maps.h5") as new, h5py.File(ROOT / "tests/samples/maps-1.h5") as old:
        assert new["maps"].shape == (2, 2, 3, 4)
        for name in old:
            assert np.array_equal(new[name], old[name])
            assert new[name].attrs["units"] == old[name].attrs["units"]


def test_pieces_become_one_file_and_a_message(tmp_path):
    with isac.CsiWriter(tmp_path / "a.h5") as writer:
        for rows in (np.s_[:2], np.s_[2:2], np.s_[2:]):
            writer.write(isac.Csi(VALUES[rows], CSI.time_s[rows], CSI.frequency_hz, 5e9))
    assert same(isac.CsiReader(tmp_path / "a.h5").read())
    assert same(isac.Csi.from_pdu(CSI.to_pdu()))


@pytest.mark.parametrize("axis", ["frequency_hz", "carrier_hz"])
def test_an_error_keeps_the_earlier_file(axis, tmp_path):
    (path := tmp_path / "a.h5").write_text("earlier")
    other = replace(CSI, **{axis: 2 * getattr(CSI, axis)})
    with pytest.raises(ValueError, match=f"{axis} has changed"), isac.CsiWriter(path) as out:
        [out.write(csi) for csi in (CSI, other)]
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("a.h5", "earlier")]


def test_a_full_disk_is_one_error_and_leaves_nothing(tmp_path):
    program = """
import numpy as np
from gnuradio import isac
try:
    with isac.CsiWriter("a.h5") as writer:
        for _ in range(50):
            writer.write(isac.Csi(np.ones((50, 1, 999)), np.arange(50), np.arange(999), 1e9))
except OSError as error:
    print(error.filename)
"""
    result = subprocess.run(
        [sys.executable, "-B", "-c", program],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)),
    )
    assert (result.stdout, result.stderr, list(tmp_path.iterdir())) == ("a.h5\n", "", [])


def matlab_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.ascontiguousarray(VALUES.T).view([("real", "f4"), ("imag", "f4")])
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


NAMED = {"time_s": CSI.time_s, "frequency_hz": CSI.frequency_hz, "carrier_hz": 5e9}
SAVED = {
    "a.npy": (lambda path: np.save(path, VALUES.astype(">c16")), AXES),
    "turned.npy": (
        lambda path: np.save(path, VALUES.transpose(1, 2, 0).conj()),
        AXES | {"order": "Antenna, subcarrier, time", "conjugate": True},
    ),
    "more.npy": (
        lambda path: np.save(path, VALUES[:, [2, 2, 0, 1]]),
        AXES | {"use_antennas": (2, 3, 0)},
    ),
    "a.npz": (lambda path: np.savez_compressed(path, H=VALUES, **NAMED), {}),
    "a.mat": (lambda path: savemat(path, {"note": "text", "csi": VALUES} | NAMED), {}),
    "new.mat": (matlab_7_3, AXES),
}


@pytest.mark.parametrize("name", SAVED)
def test_arrays_as_others_save_them(name, tmp_path):
    save, axes = SAVED[name]
    save(tmp_path / name)
    assert same(isac.CsiReader(tmp_path / name, **axes).read())


def test_one_antenna_needs_no_axis(tmp_path):
    np.save(tmp_path / "a.npy", VALUES[:, 0].T)
    csi = isac.CsiReader(tmp_path / "a.npy", order="frequency,time", **AXES).read()
    assert np.array_equal(csi.values, VALUES[:, :1])


@pytest.mark.parametrize(
    ("arrays", "axes", "message"),
    [
        ({"csi": VALUES}, {}, "no time_s; give --time-step"),
        ({"csi": VALUES}, {"time_step_s": 1}, "no frequency_hz; give --frequency-step"),
        ({"csi": VALUES}, AXES | {"carrier_hz": None}, "no carrier_hz"),
        ({"csi": VALUES.real}, AXES, "is real"),
        ({"csi": VALUES[0, 0]}, AXES, r"shape \(4,\)"),
        ({"csi": VALUES[:0]}, AXES, r"shape \(0, 3, 4\)"),
        ({"maps": VALUES}, AXES, "holds maps"),
        ({"csi": VALUES}, AXES | {"variable": "H"}, "holds csi, but no 'H'"),
        ({"csi": VALUES}, AXES | {"use_antennas": (3,)}, "from 0 to 2"),
        ({"csi": VALUES}, AXES | {"order": "time,range"}, "name each of"),
        (NAMED | {"csi": VALUES.T}, {}, "5 values for an axis of 4"),
        (NAMED | {"csi": VALUES, "time_s": -CSI.time_s}, {}, "does not rise"),
    ],
)
def test_what_is_missing_is_named(arrays, axes, message, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(arrays)
    with pytest.raises(ValueError, match=message):
        isac.CsiReader(tmp_path / "a.h5", **axes)


def test_damage_anywhere_is_read_or_refused(tmp_path):
    whole, rng = (ROOT / "tests/samples/csi-1.h5").read_bytes(), np.random.default_rng(0)
    refused = 0
    for _ in range(150):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        damaged.tofile(tmp_path / "a.h5")
        try:
            isac.CsiReader(tmp_path / "a.h5").read()
        except ValueError:
            refused += 1
    assert 10 < refused < 140


def test_newer_cut_and_foreign_files_are_refused(tmp_path):
    whole, path = (ROOT / "tests/samples/csi-1.h5").read_bytes(), tmp_path / "a.h5"
    for content in (whole[: len(whole) // 2], b"", b"time,value\n"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="cannot read CSI"):
            isac.CsiReader(path).read()
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format"] = 2
    with pytest.raises(ValueError, match="upgrade gr-isac"):
        isac.CsiReader(path)
