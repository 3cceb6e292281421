"""Keeps a lasting problem from flooding the log."""

import logging
import time

_PERIOD_SECONDS = 3600
_MOST_SUBJECTS = 500  # bounds the memory


class LogThrottle(logging.Filter):
    """Allows `lines` an hour about each subject. As a handler's filter, a line's text is its subject."""

    def __init__(self, lines: int = 1) -> None:
        super().__init__()
        self._lines = lines
        self.reset()

    def reset(self) -> None:
        self._counts: dict[str, int] = {}
        self._since = time.monotonic()

    def allows(self, subject: str) -> bool:
        if time.monotonic() - self._since > _PERIOD_SECONDS or len(self._counts) > _MOST_SUBJECTS:
            self.reset()
        self._counts[subject] = self._counts.get(subject, 0) + 1
        return self._counts[subject] <= self._lines

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.getMessage()
        allowed = self.allows(line)
        if self._counts[line] == self._lines:
            record.msg, record.args = f"{line} (repeats are left out for up to an hour)", None
        return allowed
