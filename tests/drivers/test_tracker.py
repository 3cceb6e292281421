import pytest

from drivers.common.errors import InputError
from drivers.config.profile import load_profile
from drivers.contract import Sample
from sim.rigs.bus import Fake, Poller

REPLIES = {b"MD\r": b"3,OK\r", b"MR\r": b"- 12.345,+ 45.100,OK\r", b"CR\r": b"-12.3,45.0,OK\r"}
TRACKER = {"profile": "eko-str-22g", "port": "tty", "timeout_seconds": 5}


def test_a_tracker_is_only_asked(tmp_path):
    with (
        Fake(tmp_path / "tty", lambda query: [(0, query + REPLIES[query])]) as fake,
        Poller(tmp_path, TRACKER) as poller,
    ):
        assert list(poller.until(Sample).values.values()) == [3, -12.345, 45.1, -12.3, 45]
    assert fake.received == b"MD\rMR\rCR\r"


def test_a_refusal_is_shown(tmp_path):
    with Fake(tmp_path / "tty", lambda query: [(0, b"ERR\r")]), Poller(tmp_path, TRACKER) as poller:
        assert "'ERR' to MD" in poller.poll()[0].reason


@pytest.mark.parametrize("label", ["MP", "MD,0", "TM"])
def test_no_profile_can_make_it_move(tmp_path, label):
    text = f'based_on = "eko-str-22g"\n[quantities]\nx = {{ label = "{label}", position = 1 }}'
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(InputError, match="give a label among"):
        load_profile(str(tmp_path / "own.toml"))
