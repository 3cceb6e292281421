"""The `[pv]` table of the configuration."""

from dataclasses import dataclass
from typing import Annotated, Literal

from drivers.common.tables import Range

_RECHECK = "Copy them again from the datasheet's STC column."

# One junction gives 0.55 to 0.9 V. Stacked thin films give more, but with a poor fill factor.
_LEAST_CELL_VOLTS, _MOST_JUNCTION_VOLTS, _MOST_STACK_VOLTS = 0.45, 1.0, 2.6
_BEST_STACK_FILL_FACTOR = 0.68
_POOREST_FILL_FACTOR, _BEST_FILL_FACTOR = 0.4, 0.86
_NAMEPLATE_ROUNDING = 0.1  # share by which peak_watts may differ from the datasheet's sum


@dataclass(frozen=True, kw_only=True)
class Module:
    """A datasheet's values at 1000 W/m² and 25 °C."""

    v_oc: Annotated[float, Range(0.1, 1000)]
    i_sc: Annotated[float, Range(0.01, 100)]
    v_mp: Annotated[float, Range(0.1, 1000)]
    i_mp: Annotated[float, Range(0.01, 100)]
    cells: Annotated[int, Range(1, 1000)]  # in series
    i_sc_percent_per_k: float
    v_oc_percent_per_k: float
    p_max: Annotated[float, Range(0.01)] | None = None  # W; only to catch a mistyped value

    def __post_init__(self) -> None:
        conflicts = self._curve_conflicts() or self._cell_conflicts()
        conflicts += self._coefficient_conflicts()
        if conflicts:
            raise ValueError(f"no module has these values: {'; '.join(conflicts)}. {_RECHECK}")

    @property
    def fill_factor(self) -> float:
        return self.v_mp * self.i_mp / (self.v_oc * self.i_sc)

    def _curve_conflicts(self) -> list[str]:
        conflicts = []
        for name, value, end_name, end in (
            ("v_mp", self.v_mp, "v_oc", self.v_oc),
            ("i_mp", self.i_mp, "i_sc", self.i_sc),
        ):
            if value >= end:
                conflicts.append(f"{name} ({value:g}) must be below {end_name} ({end:g})")
            elif value <= 0.63 * end:
                conflicts.append(
                    f"{name} ({value:g}) must be about two thirds of {end_name} ({end:g}) or more"
                )
        if not conflicts and self.v_mp > 0.92 * self.v_oc:
            conflicts.append(f"v_mp ({self.v_mp:g}) is too close to v_oc ({self.v_oc:g}) for any diode")
        if not conflicts and self.i_mp > 0.985 * self.i_sc:
            conflicts.append(f"i_mp ({self.i_mp:g}) is too close to i_sc ({self.i_sc:g}) for any diode")
        if not conflicts and not _POOREST_FILL_FACTOR <= self.fill_factor <= _BEST_FILL_FACTOR:
            conflicts.append(
                f"v_mp × i_mp is {self.fill_factor:.2f} of v_oc × i_sc, where real modules reach "
                f"{_POOREST_FILL_FACTOR} to {_BEST_FILL_FACTOR}"
            )
        power = self.v_mp * self.i_mp
        if self.p_max and abs(power / self.p_max - 1) > 0.03:
            conflicts.append(f"v_mp × i_mp is {power:.1f} W, but p_max is {self.p_max:g}")
        return conflicts

    def _cell_conflicts(self) -> list[str]:
        volts = self.v_oc / self.cells
        most = _MOST_STACK_VOLTS if self.fill_factor < _BEST_STACK_FILL_FACTOR else _MOST_JUNCTION_VOLTS
        if _LEAST_CELL_VOLTS <= volts <= most:
            return []
        hint = " (count the cells in series: a module of 120 half-cut cells has 60)" if volts < most else ""
        return [
            f"v_oc ({self.v_oc:g}) over cells ({self.cells}) is {volts:.2f} V a cell, "
            f"where silicon gives 0.55 to 0.75{hint}"
        ]

    def _coefficient_conflicts(self) -> list[str]:
        return [
            f"{name} ({value:g}) must be from {low} to {high}, in per cent per kelvin, such as {usual}"
            for name, value, low, high, usual in (
                ("i_sc_percent_per_k", self.i_sc_percent_per_k, -0.05, 0.25, 0.05),
                ("v_oc_percent_per_k", self.v_oc_percent_per_k, -0.7, -0.15, -0.33),
            )
            if not low <= value <= high
        ]


# One crystalline cell. It lends its response to heat and dim light to an array known by `peak_watts`.
TYPICAL_CELL = Module(
    v_oc=0.63, i_sc=9.0, v_mp=0.515, i_mp=8.5, cells=1, i_sc_percent_per_k=0.05, v_oc_percent_per_k=-0.31
)

Controller = Literal["mppt", "pwm", "grid"]


@dataclass(frozen=True, kw_only=True)
class Array:
    """Either a datasheet with the layout, or `peak_watts`."""

    tilt: Annotated[float, Range(0, 90)]
    azimuth: Annotated[float, Range(0, 360)]  # clockwise from north
    strings: Annotated[int, Range(1, 1000)] = 0
    modules_per_string: Annotated[int, Range(1, 1000)] = 0
    module: Module = TYPICAL_CELL
    peak_watts: Annotated[float, Range(1, 1e9)] | None = None
    controller: Controller | None = None  # left out, MPPT or PWM is worked out from the readings

    def __post_init__(self) -> None:
        if not self.has_datasheet and self.peak_watts is None:
            raise ValueError('"module" is missing. Add it, or give "peak_watts" to check the power alone.')
        for name in ("strings", "modules_per_string"):
            if not getattr(self, name):
                if self.has_datasheet:
                    raise ValueError(f'"{name}" is missing. Add it.')
                object.__setattr__(self, name, 1)
        if self.peak_watts and abs(self.watts / self.peak_watts - 1) > _NAMEPLATE_ROUNDING:
            raise ValueError(
                f"peak_watts is {self.peak_watts:g}, but the strings of these modules make "
                f"{self.watts:.0f} W. Correct the layout, or leave peak_watts out."
            )

    @property
    def has_datasheet(self) -> bool:
        return self.module != TYPICAL_CELL

    @property
    def watts(self) -> float:
        """At 1000 W/m² and 25 °C."""
        if self.peak_watts and not self.has_datasheet:
            return self.peak_watts
        return self.strings * self.modules_per_string * self.module.v_mp * self.module.i_mp
