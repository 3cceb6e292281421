import contextlib

import pytest

from edge.store.database import open_database
from tests.support.station import make_config


@pytest.fixture
def config(tmp_path):
    return make_config(tmp_path)


@pytest.fixture
def db(config):
    with contextlib.closing(open_database(config.station.database, create=True)) as connection:
        yield connection
