"""The one thread that serves every wire, so that instruments need no locks."""

import heapq
import itertools
import selectors
import socket
import threading
import time
from collections.abc import Callable

Action = Callable[[], None]


class Loop:
    def __init__(self) -> None:
        self.failure: Exception | None = None
        self._selector = selectors.DefaultSelector()
        self._timers: list[tuple[float, int, Action]] = []
        self._order = itertools.count()
        self._stopping = False
        self._bell, self._push = socket.socketpair()
        self._selector.register(self._bell, selectors.EVENT_READ, lambda: None)
        self._thread = threading.Thread(target=self._run, name="simulated instruments", daemon=True)

    def watch(self, descriptor: int, when_readable: Action) -> None:
        self._selector.register(descriptor, selectors.EVENT_READ, when_readable)

    def forget(self, descriptor: int) -> None:
        self._selector.unregister(descriptor)

    def later(self, seconds: float, action: Action) -> None:
        """`seconds` are real ones, whatever the speed of the scenario."""
        heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._order), action))

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._push.close()
        if self._thread.is_alive():
            self._thread.join()

    def close(self) -> None:
        self._selector.close()
        self._bell.close()

    def _run(self) -> None:
        try:
            while not self._stopping:
                self._turn()
        except Exception as error:  # The owner raises it, in a thread where someone sees it.
            self.failure = error

    def _turn(self) -> None:
        wait = max(self._timers[0][0] - time.monotonic(), 0) if self._timers else None
        for key, _ in self._selector.select(wait):
            # An earlier action of this turn may have closed it.
            if self._selector.get_map().get(key.fd) is key:
                key.data()
        now = time.monotonic()
        while self._timers and self._timers[0][0] <= now:
            heapq.heappop(self._timers)[2]()
