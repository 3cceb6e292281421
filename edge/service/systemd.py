"""Talking to systemd: readiness, the watchdog, and log lines for the journal."""

import contextlib
import logging
import os
import socket
import time

_QUIET_SECONDS = 3600
_BURST = 10
_MOST_KINDS = 500
_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4}


def notify(message: str) -> None:
    """The sd_notify protocol. Does nothing outside systemd."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, contextlib.suppress(OSError):
        sender.setblocking(False)
        sender.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


def set_up_logging() -> None:
    handler = logging.StreamHandler()
    in_journal = "JOURNAL_STREAM" in os.environ
    handler.setFormatter(_JournalFormatter() if in_journal else logging.Formatter("%(asctime)s %(message)s"))
    handler.addFilter(FloodFilter())
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)


class _JournalFormatter(logging.Formatter):
    """The journal stamps lines itself, and reads their priority from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_PRIORITIES.get(record.levelno, 6)}>"
        return "\n".join(prefix + line for line in super().format(record).splitlines())


class FloodFilter(logging.Filter):
    """Lets the same line through a few times an hour, so a lasting fault cannot fill the journal."""

    def __init__(self) -> None:
        super().__init__()
        self._counts: dict[str, int] = {}
        self._since = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        if time.monotonic() - self._since > _QUIET_SECONDS or len(self._counts) > _MOST_KINDS:
            self._counts, self._since = {}, time.monotonic()
        line = record.getMessage()
        count = self._counts[line] = self._counts.get(line, 0) + 1
        if count == _BURST:
            record.msg, record.args = f"{line} (repeats are left out for up to an hour)", None
        return count <= _BURST
