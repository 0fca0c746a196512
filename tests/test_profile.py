import json
from pathlib import Path

import pytest
from gnuradio import isac

SAMPLE = Path(__file__).parent / "samples" / "profile-format-1.toml"


def test_the_stored_format_opens():
    profile = isac.Profile.load(SAMPLE)
    assert (profile.name, profile.sample_rate, profile.frequency) == ("bench", 25e6, 2.45e9)
    assert (profile.grid.fft_size, profile.grid.cyclic_prefix, profile.rms) == (512, 32, 0.15)
    assert (profile.scheme.constellation, profile.scheme.bits_per_symbol) == ("pas64", 3.25)
    assert profile.radar.pfa == 1e-4
    assert isac.Transmitter(profile).capacity == 20 * (400 - 25) * 3.25 // 8 - 4


@pytest.mark.parametrize("name", isac.Profile.names())
def test_built_in_profiles_survive_json(name):
    profile = isac.Profile.load(name)
    assert isac.Profile.load(json.loads(json.dumps(profile.to_dict()))) == profile
    grid = profile.grid
    others = {"nr-30k": (4096, 288, 3276), "nr-120k": (1024, 72, 792), "wifi-20": (64, 16, 52)}
    expected = others.get(name, (1024, 128, 896))
    assert (grid.fft_size, grid.cyclic_prefix, grid.subcarriers) == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    text = SAMPLE.read_text().upper().replace("25E6", "25M # µs").replace("\n", "\r\n")
    (tmp_path / "bench.toml").write_bytes(text.encode(encoding))
    saved = isac.Profile.load(tmp_path / "bench.toml", {"name": "bench", "description": ""})
    assert saved == isac.Profile.load(SAMPLE, {"description": ""})


def test_a_base_and_a_constellation_beside_the_profile(tmp_path):
    isac.Constellation.psk(16).save(tmp_path / "mine.json")
    path = tmp_path / "link.toml"
    path.write_text('base = "qam64"\n[scheme]\nconstellation = "mine.json"\n')
    table = isac.Profile.load(path).to_dict()
    (tmp_path / "mine.json").unlink()
    profile = isac.Profile.load(table)
    assert (profile.name, profile.scheme.bits_per_symbol) == ("link", 3)
    assert profile.scheme.points().kurtosis == pytest.approx(1)
    assert isac.Receiver(profile)(isac.Transmitter(profile)(b"hello"))[0].data == b"hello"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('base = "gpas"\nsamplerate = 1e6', "unknown key 'samplerate'; did you mean 'sample_rate'"),
        ('base = "gpas"\n[radar]\npfaa = 1', "unknown key 'radar.pfaa'; did you mean 'pfa'"),
        ('base = "gpas"\nfft_size = 512', "did you mean 'ofdm.fft_size'"),
        ('base = "gpas"\nformat = 2', "upgrade gr-isac"),
        ('base = "gpas"\n[ofdm]\nfft_size = 1023', "must be even"),
        ('base = "gpas"\n[ofdm]\nfft_size = 1e6', "from 32 to 16384"),
        ('base = "gpas"\nsample_rate = -1', "sample_rate is -1"),
        ('base = "gpas"\nofdm = 3', "must be a table"),
        ('[scheme]\nkind = "unifrom"', "did you mean 'uniform'"),
        ("rms = 0.1", "has no scheme"),
        ("rms = ", "not valid TOML"),
    ],
)
def test_errors_name_the_key_and_the_remedy(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ValueError, match=words):
        isac.Profile.load(tmp_path / "bad.toml")
