"""What a part of the analysis has learnt, as it is stored from one day to the next.

Raise a part's version whenever the keys or the meaning of its baseline change, and give it an upgrade from
the version before. Without one, the part learns anew.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

# Plain JSON of a few KiB at most, stored with every day. It is empty at first and after a reset, and a
# check returns a new one rather than changing the old.
Baseline = dict[str, Any]

_UNMARKED = 1  # the first release wrote no version


@dataclass(frozen=True)
class BaselineFormat:
    version: int
    upgrades: Mapping[int, Callable[[Baseline], Baseline]] = field(default_factory=dict)  # each by one step

    def read(self, stored: Baseline) -> Baseline:
        """In today's form. Empty if it cannot be brought there, as after a downgrade."""
        baseline = dict(stored)
        version = baseline.pop("version", _UNMARKED)
        while baseline and version in self.upgrades:
            baseline, version = self.upgrades[version](baseline), version + 1
        return baseline if version == self.version else {}

    def write(self, baseline: Baseline) -> Baseline:
        return baseline | {"version": self.version} if baseline else {}
