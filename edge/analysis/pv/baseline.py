"""What is remembered of an array: how far each healthy string sits from its rating, and its recent findings.

The first days set an anchor. Later days may move a gain only a little way from it, enough for the seasons,
so a fault that grows slowly is not learnt. Gains hold for one set of inputs: with irradiance or temperature
from another source they are learnt afresh, and the old ones wait for their source to return.
"""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from edge.analysis.pv.thresholds import SURE
from edge.config.array import Array
from edge.core.baselines import Baseline, BaselineFormat

_ANCHOR_DAYS = 10
_RECENT_DAYS = 5
_AGEING = 5e-5  # a day: over a year's sunny days, twice the median 0.5 % of Jordan and Kurtz (2013)


class Learnt(NamedTuple):
    days: int = 0
    anchor: float = 1.0
    value: float = 1.0

    def after(self, seen: float, drift: float) -> "Learnt":
        """With one more day's figure, which is NaN if the day had none."""
        if np.isnan(seen):
            return self
        value = self.value + (seen - self.value) / min(self.days + 1, _RECENT_DAYS)
        if self.days < _ANCHOR_DAYS:
            return Learnt(self.days + 1, round(value, 5), round(value, 5))
        anchor = self.anchor + min(max(value - self.anchor, -_AGEING), _AGEING)
        return Learnt(self.days, round(anchor, 5), round(min(max(value, anchor - drift), anchor + drift), 5))


class Gains(NamedTuple):
    """Measured over modelled, and the scatter about that."""

    current: Learnt = Learnt()
    voltage: Learnt = Learnt(0, 0.98, 0.98)  # in a middling sun; cables take a little
    voltage_slope: Learnt = Learnt(
        0, 0.0, 0.0
    )  # its change for each kW/m²: cables, and a mounting that runs hot
    current_scatter: Learnt = Learnt(0, 0.0, 0.0)
    voltage_scatter: Learnt = Learnt(0, 0.0, 0.0)


class Seen(NamedTuple):
    """A finding of the last day that was judged."""

    kind: str = ""
    current: float = 1.0  # its current ratio
    days: int = 0  # in a row
    sigmas: float = 0.0  # how sure it was, if it was a lasting fault


@dataclass(frozen=True)
class ArrayBaseline:
    gains: dict[str, Gains] = field(default_factory=dict)  # by inputs and branch
    mppt_votes: int = 0  # days that looked like an MPPT's, less those that looked like PWM
    shows_idling: bool = False
    last_seen: dict[str, Seen] = field(default_factory=dict)  # by string number, or "array"
    shade: dict[str, list[int]] = field(default_factory=dict)  # see known_shade.py

    @classmethod
    def read(cls, stored: Baseline, array: Array) -> "ArrayBaseline":
        if stored.get("array") != _fingerprint(array):
            return cls()
        gains = {key: Gains(*(Learnt(*each) for each in five)) for key, five in stored["gains"].items()}
        seen = {key: Seen(*each) for key, each in stored["last_seen"].items()}
        return cls(gains, stored["mppt_votes"], stored["shows_idling"], seen, stored["shade"])

    def write(self, array: Array) -> Baseline:
        return asdict(self) | {"array": _fingerprint(array)}


def _fingerprint(array: Array) -> list[float]:
    """What was learnt about one array says nothing of another."""
    if not array.has_datasheet:
        return [array.tilt, array.azimuth, array.watts]
    module = array.module
    layout = [array.tilt, array.azimuth, array.strings, array.modules_per_string]
    return [*layout, module.v_oc, module.i_sc, module.v_mp, module.i_mp]


def _from_version_1(old: Baseline) -> Baseline:
    def gains(current: Any, voltage: Any, slope: Any, open_voltage: Any, scatter: Any) -> list[Any]:
        unknown = Gains()
        return [
            current,
            voltage,
            slope,
            scatter if scatter[0] else unknown.current_scatter,
            unknown.voltage_scatter,
        ]

    return {
        "array": old["array"],
        "gains": {key: gains(*each) for key, each in old["gains"].items()},
        "mppt_votes": old["tracker_votes"],
        "shows_idling": old["shows_idling"],
        "last_seen": {key: [*each, 1, SURE] for key, each in old["last_faults"].items()},
        "shade": {},
    }


BASELINE = BaselineFormat(2, {1: _from_version_1})
