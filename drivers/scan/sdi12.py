"""Calls every SDI-12 address."""

import string
import time
from collections.abc import Iterator

from drivers.config.profile import load_profile
from drivers.scan.found import Found
from drivers.sdi12.adapter import Adapter, NoAnswer

ADDRESSES = string.digits + string.ascii_lowercase + string.ascii_uppercase

_SHORTEST_WAIT_SECONDS = 0.15  # the break, the command and the reply take this long at 1200 baud


def call_all(port: str, timeout: float, found: list[Found]) -> Iterator[None]:
    """Adds to `found`. Yields after each address, for the progress bar."""
    adapter, profile = Adapter(port), load_profile("sdi12")
    adapter.wire.expects_silence = True
    timeout = max(timeout, _SHORTEST_WAIT_SECONDS)
    try:
        time.sleep(adapter.open(profile.line, timeout))
        # This first command also flushes whatever an earlier attempt left in the adapter.
        adapter.is_present(ADDRESSES[0], timeout)
        for address in ADDRESSES:
            if adapter.is_present(address, timeout):
                found.append(_recognise(adapter, address, max(timeout, profile.timeout_seconds)))
            yield
    finally:
        adapter.wire.close()


def _recognise(adapter: Adapter, address: str, timeout: float) -> Found:
    try:
        name = adapter.identify(address, timeout)
    except NoAnswer:
        return Found("sdi12", address, quantities=("value_1",))
    profile = "eko-sdi12" if "EKO" in name.upper() else "sdi12"
    return Found(profile, address, notes=(f"It calls itself {name!a}.",), quantities=("value_1",))
