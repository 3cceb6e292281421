"""How far each healthy string sits from its datasheet, learnt from days without a fault.

The first days set an anchor. Later days may move the estimate only a little way from it, enough for the
seasons, so a fault that grows slowly is not learnt. Gains hold for one set of inputs: with irradiance or
temperature from another source they are learnt afresh, and the old ones wait for their source to return.
"""

from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from edge.config.array import Array
from edge.core.baselines import Baseline

_ANCHOR_DAYS = 10
_RECENT_DAYS = 5
_KEYS = ("tracker_votes", "shows_idling", "shortfall", "last_faults")  # as stored


@dataclass(frozen=True)
class Learnt:
    days: int = 0
    anchor: float = 1.0
    value: float = 1.0

    def sigma(self, at_first: float) -> float:
        return at_first / (1 + self.days)

    def after(self, seen: float | None, drift: float) -> "Learnt":
        if seen is None:
            return self
        value = self.value + (seen - self.value) / min(self.days + 1, _RECENT_DAYS)
        if self.days < _ANCHOR_DAYS:
            return Learnt(self.days + 1, round(value, 4), round(value, 4))
        return Learnt(
            self.days, self.anchor, round(float(np.clip(value, self.anchor - drift, self.anchor + drift)), 4)
        )


@dataclass(frozen=True)
class Gains:
    """Measured over modelled."""

    current: Learnt = Learnt()
    voltage: Learnt = Learnt(0, 0.98, 0.98)  # at the maximum power point, where cables take a little
    voltage_slope: Learnt = Learnt(0, 0.0, 0.0)  # its change for each kW/m²
    open_voltage: Learnt = Learnt()  # near open circuit, where cables take nothing
    scatter: Learnt = Learnt()  # of the current about its gain


@dataclass(frozen=True)
class ArrayBaseline:
    gains: dict[str, Gains] = field(default_factory=dict)  # by inputs and branch
    mppt_votes: int = 0  # days that looked like an MPPT's, less those that looked like PWM
    shows_idling: bool = False
    shortfall: float = 0.0  # yesterday's, in standard deviations, against a satellite's irradiance
    last_faults: dict[str, list[Any]] = field(default_factory=dict)  # kind and current ratio, by branch

    @classmethod
    def read(cls, baseline: Baseline, array: Array) -> "ArrayBaseline":
        if baseline.get("array") != _fingerprint(array):
            return cls()
        gains = {key: Gains(*(Learnt(*each) for each in stored)) for key, stored in baseline["gains"].items()}
        return cls(gains, *(baseline[key] for key in _KEYS))

    def write(self, array: Array) -> Baseline:
        gains = {key: [list(each) for each in astuple(gains)] for key, gains in self.gains.items()}
        others = (self.mppt_votes, self.shows_idling, self.shortfall, self.last_faults)
        return dict(zip(_KEYS, others, strict=True)) | {"array": _fingerprint(array), "gains": gains}


def _fingerprint(array: Array) -> list[float]:
    """What was learnt about one array says nothing of another."""
    module = array.module
    layout = [array.tilt, array.azimuth, array.strings, array.modules_per_string]
    return [*layout, module.v_oc, module.i_sc, module.v_mp, module.i_mp]
