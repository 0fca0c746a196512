import pytest
from gnuradio.isac.radio import usrp


@pytest.fixture(autouse=True)
def no_real_radio(monkeypatch, tmp_path):
    """Keeps the tests away from UHD's devices and from the user's calibrations."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setattr(usrp, "_gr_uhd", lambda: pytest.fail("a real radio was asked for"))
