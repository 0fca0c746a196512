import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio.isac.profile import Profile
from gnuradio.isac.sim import Channel, Scene, Target

PROFILE = Profile.load("qpsk")
WAVELENGTH = 299792458 / 5.4e9


def db(ratio):
    return 10 * np.log10(ratio)


def test_an_echo_has_the_power_of_the_radar_equation():
    scene = Scene([Target(170, rcs_m2=500)], tx_gain_dbi=20, rx_gain_dbi=10)
    expected = db(100 * 10 * WAVELENGTH**2 * 500 / (4 * np.pi) ** 3 / 170**4)
    echo = Channel(PROFILE, scene=scene)(np.ones(500))
    assert db(abs(echo[300]) ** 2) == pytest.approx(expected, abs=0.01)


def test_format_1_stays_readable_and_has_the_textbook_levels():
    scene = Scene.load(ROOT / "tests/samples/scene-1.toml")
    assert scene.targets[0] == Target(50, -3, rcs_m2=10, swerling=1)
    bistatic = db(100 * WAVELENGTH**2 * 10 / (4 * np.pi) ** 3 / 75**2 / 75**2)
    assert scene.levels_db(PROFILE) == pytest.approx([bistatic, -90])
    noise_dbm = db(Channel(PROFILE, scene=scene).noise_var / 0.04) + 30
    assert noise_dbm == pytest.approx(-174 + db(61.44e6) + 7, abs=0.05)


def test_the_direct_path_follows_friis_and_sets_the_snr():
    channel = Channel(PROFILE, snr_db=20, scene={"bistatic": True, "baseline_m": 1000})
    loss_db = 32.45 + 20 * np.log10(5400)
    assert db(np.abs(channel.frequency_response([0])) ** 2) == pytest.approx([-loss_db], abs=0.01)
    assert db(channel.noise_var / 0.04 * 7 / 8) == pytest.approx(-loss_db - 20, abs=0.01)


@pytest.mark.parametrize("name", ["demo", "demo-bistatic", "masking"])
def test_a_plain_ofdm_radar_sees_the_built_in_targets(name):
    scene, symbols, bins = Scene.load(name), 256, np.r_[-448:0, 1:449]
    grid = np.zeros((symbols, 1024), complex)
    grid[:, bins] = 0.214 * 1j ** np.random.default_rng(0).integers(4, size=(symbols, 896))
    signal = np.fft.ifft(grid, norm="ortho")
    echo = Channel(PROFILE, scene=name)(np.hstack([signal[:, -128:], signal]).ravel())
    received = np.fft.fft(echo.reshape(symbols, -1)[:, 128:], norm="ortho")
    echoes = received[:, bins] / grid[:, bins]
    # Not every scene has leakage. The window keeps a strong target's sidelobes off a weak one.
    echoes = (echoes - echoes.mean()) * 2 * np.hanning(symbols)[:, None]
    trips = 1 if scene.bistatic else 2
    for target in scene.targets:
        delay = trips * target.range_m / 299792458 * PROFILE.sample_rate
        doppler = -trips * target.velocity_mps / WAVELENGTH * 1152 / PROFILE.sample_rate
        in_time = np.exp(-2j * np.pi * doppler * np.arange(symbols))
        peak = in_time @ echoes @ np.exp(2j * np.pi * bins / 1024 * delay) / echoes.size
        assert db(abs(peak) ** 2) == pytest.approx(target.level_db, abs=0.5)


def test_a_file_as_windows_saves_it(tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text("[[Targets]]\r\nRange_m = 1.5k\r\nLEVEL_DB = -3\r\n", encoding="utf-16")
    assert Scene.load(path) == Scene([Target(1500, level_db=-3)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("demmo", "did you mean 'demo'"),
        ({"format": 4}, "upgrade"),
        ({"target": []}, "did you mean 'targets'"),
        ({"targets": [{"level_db": 0}]}, "range_m' is missing"),
        ({"targets": [{"range_m": 5}]}, "one of level_db and rcs_m2"),
        ({"targets": [{"range_m": 0, "rcs_m2": 1}]}, "range 0"),
        (
            {"targets": [{"range_m": 5, "level_db": 0, "swerling": 3}]},
            "swerling is 3; it must be from 0 to 1",
        ),
        ({"bistatic": True, "targets": [{"range_m": 5, "rcs_m2": 1}]}, "baseline_m"),
        ({"bistatic": True, "leakage_db": 0}, "direct_db"),
        ({"direct_db": 0}, "bistatic = true"),
        ({"noise_db": -30, "noise_figure_db": 5}, "keep one"),
        ({"targets": [{"x_m": 5, "level_db": 0}]}, "both x_m and y_m"),
        ({"targets": [{"range_m": 5, "vx_mps": 5, "level_db": 0}]}, "leave out x_m"),
        ({"targets": [{"x_m": 5, "y_m": 5, "velocity_mps": 1, "level_db": 0}]}, "vx_mps"),
        ({"bistatic": True, "targets": [{"x_m": 5, "y_m": 5, "level_db": 0}]}, "baseline_m"),
        ({"transmitter_angle_deg": 5}, "bistatic = true"),
    ],
)
def test_bad_scenes_are_named(source, message):
    with pytest.raises(ValueError, match=message):
        Scene.load(source)
