import os

import pytest
from hypothesis import HealthCheck, settings

from sim.rigs.broker import Mosquitto
from sim.rigs.data import DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("long", settings.get_profile("seeded"), derandomize=False, max_examples=20_000)
settings.load_profile("seeded")


def pytest_configure():
    # As in the commands. Beside parallel tests, threads only slow small matrices down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    """The folder of real measurements, which are not part of the project."""
    if not DATA.is_dir():
        pytest.skip("needs the measured data in ../shared/data")
    return DATA


@pytest.fixture
def mosquitto():
    """A real broker on a free loopback port, already started."""
    with Mosquitto() as broker:
        yield broker


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skipped test is a failure in CI: {report.longrepr}"
    return report
