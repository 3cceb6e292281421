import lzma
import shutil
from pathlib import Path

import pytest

WRITTEN = Path(__file__).with_name("written")


def unpack(folder):
    for file in WRITTEN.glob("*.xz"):
        (folder / file.stem).write_bytes(lzma.decompress(file.read_bytes()))
    shutil.copy(WRITTEN / "station.toml", folder)
    return folder


@pytest.fixture(scope="session")
def untouched(tmp_path_factory):
    """The release's files, to compare with. Sunpost never opens these."""
    return unpack(tmp_path_factory.mktemp("untouched"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of them, as the current folder."""
    monkeypatch.chdir(tmp_path)
    return unpack(tmp_path)
