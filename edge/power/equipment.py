"""The `[pv]` and `[battery]` tables of the configuration. The resident process imports this: no numpy."""

from dataclasses import dataclass
from typing import Annotated, Literal

from drivers.tables import Range


@dataclass(frozen=True, kw_only=True)
class Module:
    v_oc: float
    i_sc: float
    v_mp: float
    i_mp: float
    cells: int
    i_sc_percent_per_k: float
    v_oc_percent_per_k: float


@dataclass(frozen=True, kw_only=True)
class Array:
    tilt: Annotated[float, Range(0, 90)]
    azimuth: Annotated[float, Range(0, 360)]
    strings: Annotated[int, Range(1, 1000)]
    modules_per_string: Annotated[int, Range(1, 1000)]
    module: Module


@dataclass(frozen=True, kw_only=True)
class Battery:
    chemistry: Literal["flooded", "agm", "gel", "lifepo4"]
    nominal_voltage: float
    capacity_ah: float
