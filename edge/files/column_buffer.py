"""A column of floats that grows in place, so that ten years of records are never held twice."""

import numpy as np

from edge.core.series import Floats


class ColumnBuffer:
    def __init__(self) -> None:
        self._bytes = bytearray()

    def __len__(self) -> int:
        return len(self._bytes) // 8

    def extend(self, values: Floats) -> None:
        self._bytes += np.ascontiguousarray(values, dtype=np.float64).data

    def pad_to(self, length: int) -> None:
        self.extend(np.full(length - len(self), np.nan))

    def copy(self) -> "ColumnBuffer":
        twin = ColumnBuffer()
        twin._bytes = self._bytes.copy()
        return twin

    def array(self) -> Floats:
        """It shares this column's memory, which can then grow no more."""
        return np.frombuffer(self._bytes)
