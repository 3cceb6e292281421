import pytest

from drivers.contract import Failure
from sim.rigs.bus import Fake, Poller


@pytest.mark.parametrize(
    "device",
    [
        {"profile": "eko-ms-80s", "address": 62},
        {"profile": "eko-sdi12"},
        {"profile": "text", "request": "R\r", "layout": "{ghi}"},
    ],
    ids=lambda device: device["profile"],
)
def test_a_connection_that_only_times_out_is_made_anew(tmp_path, device):
    with (
        Fake("tcp") as fake,
        Poller(tmp_path, device | {"port": fake.port, "timeout_seconds": 0.01}) as poller,
    ):
        poller.poll(2)
        assert fake.connections <= 1
        poller.until(Failure, lambda failure: fake.connections > 1)
