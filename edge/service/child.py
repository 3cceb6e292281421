"""Work that needs numpy or sqlite-utils runs in a child process, so its memory returns and it can be ended.

The parent's side is `Child`. The child's is `edge.service.jobs`, which prints a line as it begins each
piece of work and, if it fails, a last one that says why.
"""

import dataclasses
import os
import pickle
import select
import subprocess
import sys
import time

from edge.config.station import Config

DATABASE_CORRUPT, DATABASE_UNAVAILABLE = 3, 4  # exit statuses
BEGINS, FAILS = "begins ", "fails "


class Child:
    def __init__(self, config: Config, *job: str) -> None:
        self.job = job[0]
        self.piece: str | None = None
        self._failure: str | None = None
        self._last_news = time.monotonic()
        self._unread = b""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "edge.service.jobs", *job],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for the parent, which ends the child itself
        )
        assert self._process.stdin and self._process.stdout
        self._output = self._process.stdout
        # Handed over, not read again: the file may have been edited since. It gets no secrets.
        with self._process.stdin as pipe:
            pipe.write(pickle.dumps(dataclasses.replace(config, mqtt=None, device=())))

    @property
    def seconds_on_piece(self) -> float:
        return time.monotonic() - self._last_news

    @property
    def failure(self) -> str:
        status = self._process.returncode
        return self._failure or (f"killed by signal {-status}" if status < 0 else f"exit status {status}")

    def wait(self, seconds: float) -> int | None:
        """Its exit status, or None while it runs."""
        while select.select([self._output], [], [], seconds)[0]:
            news = os.read(self._output.fileno(), 4096)
            if not news:
                self._output.close()
                return self._process.wait()
            *lines, self._unread = (self._unread + news).split(b"\n")
            for line in lines:
                self._note(line.decode(errors="replace"))
            seconds = 0
        return None

    def end(self, why: str) -> None:
        self._failure = why
        self._process.kill()
        self._process.wait()
        self._output.close()

    def _note(self, line: str) -> None:
        if line.startswith(BEGINS):
            self.piece, self._last_news = line.removeprefix(BEGINS), time.monotonic()
        elif line.startswith(FAILS):
            self._failure = line.removeprefix(FAILS)
