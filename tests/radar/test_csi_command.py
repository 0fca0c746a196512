"""gr_isac radar with CSI and maps as its output, CSI as its input, and foreign waveforms."""

import h5py
import numpy as np
import pytest
from gnuradio import isac

C = 299792458.0
SHORT = ("--set", "radar.symbols=128")


def places(result, *keys):
    return np.array(sorted([found[key] for key in keys] for found in result.json["detections"]))


@pytest.fixture
def sent(gr_isac):
    with isac.RecordingWriter("sent", 61.44e6, 5.4e9, isac.Profile.load("gpas")) as writer:
        writer.write(isac.Transmitter("gpas").idle(4)[: 128 * 1152])


@pytest.mark.usefixtures("sent")
def test_saved_csi_gives_the_same_targets_and_saved_maps_show_them(gr_isac):
    targets = ("--target", "40,20,-20,25", "--target", "120,-45,-25,-10")
    gr_isac("channel", "sent", "echo", *targets, "--snr", 30, "--antennas", 4)
    files = ("--csi", "csi.h5", "--maps", "maps.h5")
    direct = gr_isac("radar", "echo", "--reference", "sent", *files, *SHORT, "--json")
    again = gr_isac("radar", "--from-csi", "csi.h5", "--pfa", 1e-8, "--json")
    for result in (direct, again):
        assert places(result, "range_m", "velocity_mps", "angle_deg") == pytest.approx(
            np.array([[40, 20, 25], [120, -45, -10]]), abs=0.5
        )
    some = ("--use-antennas", "0,1,3", "--profile", "gpas", "--pfa", 1e-8, "--json")
    result = gr_isac("radar", "--from-csi", "csi.h5", *some)
    assert places(result, "angle_deg").ravel() == pytest.approx([-10, 25], abs=0.5)
    with h5py.File("maps.h5") as file:
        power = np.sum(abs(file["maps"][0]) ** 2, axis=0)
        velocity, distance = np.unravel_index(power.argmax(), power.shape)
        assert file["velocity_mps"][velocity] == pytest.approx(20, abs=6)
        assert file["range_m"][distance] == pytest.approx(40, abs=1.3)
        assert (file["maps"].shape[:2], file.attrs["bistatic"]) == ((1, 4), 0)


@pytest.mark.usefixtures("sent")
def test_antennas_that_are_left_far_apart_name_their_sector(gr_isac):
    array = ("--antennas", 4, "--dead-antennas", "1,3")
    gr_isac("channel", "sent", "echo", "--scene", "demo", *array)
    assert "within 30 degrees" in gr_isac("radar", "echo", "--reference", "sent", *SHORT).stderr


def test_the_csi_of_a_link_is_bistatic_by_itself(gr_isac, tmp_path):
    (tmp_path / "file").write_bytes(bytes(80_000))
    gr_isac("tx", "file", "sent")
    gr_isac("channel", "sent", "heard", "--scene", "demo-bistatic", "--cfo", "20k")
    gr_isac("rx", "heard", "again", "--csi", "link.h5")
    direct = gr_isac("radar", "heard", "--json")
    from_link = gr_isac("radar", "--from-csi", "link.h5", "--json")
    assert from_link.json["bistatic"]
    keys = "range_m", "velocity_mps"
    assert places(from_link, *keys) == pytest.approx(places(direct, *keys), abs=1)


def test_dechirped_fmcw_needs_only_its_axes(gr_isac):
    time_s, frequency_hz = 100e-6 * np.c_[:64], 77e9 + 10e6 * np.arange(-32, 32)
    beat = np.exp(4j * np.pi * frequency_hz * (6 + 2.5 * time_s) / C)
    np.save("beat.npy", beat + 0.1 * np.random.default_rng(0).normal(size=(64, 64, 2)) @ [1, 1j])
    axes = ("--carrier", "77GHz", "--time-step", "100us", "--frequency-step", "10M", "--conjugate")
    result = gr_isac("radar", "--from-csi", "beat.npy", *axes, "--json", "--plot", "map.png")
    assert places(result, "range_m", "velocity_mps") == pytest.approx(np.c_[6, 2.5], abs=0.05)


def test_wifi_csi_may_have_null_subcarriers_and_frequencies_on_air(gr_isac):
    time_s, places_ = 1e-3 * np.arange(256), np.arange(-32, 32)
    frequency_hz, rng = 5.5e9 + 312.5e3 * places_, np.random.default_rng(0)
    csi = 1 + 0.1 * np.exp(-2j * np.pi * frequency_hz * (60 + 4 * time_s[:, None]) / C)
    csi = csi * np.exp(2j * np.pi * rng.random((256, 1))) + rng.normal(0, 0.01, (256, 64, 2)) @ [
        1,
        1j,
    ]
    csi[:, (places_ == 0) | (abs(places_) > 26)] = 0
    np.savez("wifi.npz", csi=csi, time_s=time_s, frequency_hz=frequency_hz, carrier_hz=5.5e9)
    result = gr_isac("radar", "--from-csi", "wifi.npz", "--bistatic", "--json")
    assert places(result, "range_m", "velocity_mps") == pytest.approx(np.c_[60.5, 4], rel=0.03)


def test_noise_serves_as_a_waveform_at_the_recordings_own_rate(gr_isac):
    rng = np.random.default_rng(0)
    noise, floor = rng.normal(size=(2, 300_000, 2)) @ [0.1, 0.1j]
    mover = 0.03 * np.roll(noise, 20) * np.exp(-2j * np.pi * 600 / 20e6 * np.arange(len(noise)))
    for name, samples in (("sent", noise[160_000:]), ("echo", noise + mover + 0.01 * floor)):
        with isac.RecordingWriter(name, 20e6, 3e9) as writer:
            writer.write(samples)
    result = gr_isac("radar", "echo", "--reference", "sent", "--waveform", "any", "--json")
    assert places(result, "range_m", "velocity_mps") == pytest.approx(np.c_[149.9, 30], abs=0.5)
    assert "%|" not in result.stderr
    assert "needs what was sent" in gr_isac("radar", "echo", "--waveform", "any").stderr


@pytest.mark.usefixtures("sent")
def test_the_slowest_speed_is_printed_with_the_remedy(gr_isac):
    gr_isac("channel", "sent", "echo", "--scene", "demo")
    assert "--profile indoor" in gr_isac("radar", "echo", "--reference", "sent").stdout
    slowest = gr_isac("radar", "echo", "--reference", "sent", "--json").json["slowest_velocity_mps"]
    # That is half a wavelength in the time that the recording lasts.
    assert slowest == pytest.approx(C / 5.4e9 / 2 / (128 * 1152 / 61.44e6), rel=0.02)


@pytest.mark.usefixtures("sent")
def test_micro_motion_that_cannot_be_saved_is_a_failure(gr_isac, tmp_path):
    gr_isac("channel", "sent", "echo", "--scene", "demo")
    result = gr_isac("radar", "echo", "--reference", "sent", "--motion", "motion.h5")
    assert (result.status, "record for longer" in result.stdout) == (1, True)
    assert not (tmp_path / "motion.h5").exists()


def test_a_virtual_radio_gives_csi_maps_and_motion(gr_isac, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    radio = ("--usrp", "virtual:x410", "--duration", 0.02, "--repeat", "--set", "csi.symbols=35")
    files = ("--csi", "csi.h5", "--maps", "maps.h5", "--motion-range", 10)
    assert gr_isac("calibrate", *radio[:2]).status == 0
    result = gr_isac("radar", *radio, *files, *SHORT, "--json")
    rows = len(isac.CsiReader("csi.h5").time_s)
    assert (result.status, rows >= 25, result.json["micro_motion"]["rows"] > 0) == (0, True, True)
    with h5py.File("maps.h5") as file:
        assert len(file["maps"]) == result.json["intervals"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("echo", "--from-csi", "a.npy"), "not both"),
        (("echo", "--time-step", 1), "it needs --from-csi"),
        (("--from-csi", "a.npy", "--reference", "sent"), "--reference is for samples"),
        (("--from-csi", "a.npy", "--csv", "a.npy"), "also an input"),
        (("--from-csi", "a.npy"), "give --time-step"),
        (("--from-csi", "none.h5"), "none.h5"),
        (
            ("--from-csi", "a.npy", "--time-step", 1, "--frequency-step", 1, "--carrier", 9),
            "20 ant",
        ),
    ],
)
def test_mistakes_are_named(gr_isac, arguments, message):
    np.save("a.npy", np.ones((4, 20, 32), complex))
    result = gr_isac("radar", *arguments)
    assert (result.status, message in result.stderr) == (2, True), result.stderr
