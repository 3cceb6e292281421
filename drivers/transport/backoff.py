"""When to ask a device that has stopped answering."""

import math

# A noisy bus spoils a few polls in a row, and that is no reason to stay away.
_FREE_FAILURES = 3
LONGEST_WAIT_SECONDS = 10.0


class Backoff:
    def __init__(self) -> None:
        self.failures = 0
        self.due = -math.inf

    @property
    def given_up(self) -> bool:
        return self.failures >= _FREE_FAILURES

    def succeeded(self) -> None:
        self.failures, self.due = 0, -math.inf

    def failed(self, now: float) -> None:
        self.failures += 1
        if self.given_up:
            self.due = now + min(2 * (self.failures - _FREE_FAILURES), LONGEST_WAIT_SECONDS)
