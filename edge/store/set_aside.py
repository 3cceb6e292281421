"""Where a corrupt database goes, and how its salvaged successor takes its place."""

import contextlib
import itertools
from pathlib import Path

from edge.store.database import beside

SALVAGED = ".salvaged"
_CORRUPT = ".corrupt-"


def set_aside_files(path: Path) -> list[Path]:
    prefix = beside(path, _CORRUPT)
    files = (each for each in prefix.parent.iterdir() if each.name.startswith(prefix.name))
    return sorted(each for each in files if each.name.removeprefix(prefix.name).isdigit())


def set_aside(path: Path, mark: str = _CORRUPT) -> Path:
    aside = next(each for n in itertools.count(1) if not (each := beside(path, f"{mark}{n}")).exists())
    # The log goes first: left behind, it would be applied to the new file.
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            beside(path, suffix).rename(beside(aside, suffix))
    return aside


def put_salvaged_in_place(path: Path) -> None:
    """Also called at every start, in case the power failed between setting aside and this."""
    salvaged = beside(path, SALVAGED)
    if salvaged.exists() and not path.exists():
        salvaged.rename(path.resolve())
