"""When a device that streams sends next."""

import math
import time


class Pace:
    """Once a second, by the scenario's clock or the real one, whichever runs faster."""

    def __init__(self) -> None:
        self._second = self._real = -math.inf

    def due(self, now: float) -> bool:
        real = time.monotonic()
        # The margin keeps the two clocks from each sending a block when they run alike.
        if now // 1 == self._second and real - self._real < 1.2:
            return False
        self._second, self._real = now // 1, real
        return True
