"""A progress bar on standard error, drawn only on a terminal and only once the wait is noticeable."""

import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

T = TypeVar("T")

_REDRAW_SECONDS = 0.2
_BAR_WIDTH = 24
_ERASE_LINE = "\r\x1b[K"


class Progress:
    """Use it in a `with` block, which erases the bar at the end."""

    def __init__(self, label: str, total: float) -> None:
        self._label = label
        self._total = total
        self._wanted = total > 0 and sys.stderr.isatty()
        self._done = 0.0
        self._drawn = False
        self._due = time.monotonic() + _REDRAW_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)

    def advance(self, amount: float) -> None:
        self.update(self._done + amount)

    def update(self, done: float) -> None:
        """`done` counts from the start, in the unit of `total`."""
        self._done = done
        if not self._wanted or time.monotonic() < self._due:
            return
        self._drawn, self._due = True, time.monotonic() + _REDRAW_SECONDS
        share = min(done / self._total, 1.0)
        bar = f" [{'#' * round(share * _BAR_WIDTH):-<{_BAR_WIDTH}}] {share:4.0%}"
        # A line that wraps cannot be erased.
        room = max(shutil.get_terminal_size().columns - len(bar) - 1, 0)
        print(_ERASE_LINE + self._label[:room] + bar, end="", file=sys.stderr, flush=True)


def track(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """The items, with a bar while they are worked through."""
    with Progress(label, total) as progress:
        for done, item in enumerate(items):
            progress.update(done)
            yield item
