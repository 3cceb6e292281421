"""A set of pages, whether a station's or a fleet's, and writing it to a folder."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from drivers.common.errors import InputError
from edge.core.progress import track

FRONT_PAGE = "index.html"

_SIGNATURE = b'<meta name="generator" content="Sunpost">'  # in base.html


class Pages(Protocol):
    @property
    def names(self) -> Sequence[str]:
        """File names, in the order that is quickest to render. No user's text is ever part of one."""

    def render(self, name: str) -> bytes: ...


# Each call gives the pages as the data stand now.
OpenPages = Callable[[], AbstractContextManager[Pages]]


def write_pages(pages: Pages, folder: Path) -> Path:
    """Returns the front page. Earlier pages are replaced whole, and no other file is touched."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder with --output.")
    for name in pages.names:
        _refuse_foreign(folder / name)
    folder.mkdir(parents=True, exist_ok=True)
    for name in track(pages.names, "Writing pages", len(pages.names)):
        draft = folder / f".{name}.part"
        draft.write_bytes(pages.render(name))
        draft.replace(folder / name)
    return folder / FRONT_PAGE


def _refuse_foreign(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(512)
        if start and _SIGNATURE not in start:
            raise InputError(f"{path}: was not written by Sunpost. Move it, or choose another --output.")
