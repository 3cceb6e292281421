"""The `[battery]` table of the configuration."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

from drivers.common.tables import Range


@dataclass(frozen=True, kw_only=True)
class Battery:
    """Voltages are for the whole bank at 25 °C. What is left out follows from the chemistry."""

    chemistry: Literal["flooded", "agm", "gel", "lifepo4"]
    nominal_voltage: Annotated[float, Range(2, 1000)]
    capacity_ah: Annotated[float, Range(0.1, 100_000)]
    cells: Annotated[int, Range(1, 500)] | None = None
    absorption_voltage: float | None = None
    float_voltage: float | None = None
    equalize_voltage: float | None = None
    low_voltage: float | None = None
    compensation_mv_per_k: Annotated[float, Range(-10, 0)] | None = None  # for each cell
    min_temperature: Annotated[float, Range(-60, 20)] | None = None
    max_temperature: Annotated[float, Range(25, 90)] | None = None

    def __post_init__(self) -> None:
        cells = self.cells_in_series
        volts = self.nominal_voltage / cells
        if not (1.95 <= volts <= 2.15 if self.lead_acid else 2.95 <= volts <= 3.35):
            raise ValueError(
                f"nominal_voltage ({self.nominal_voltage:g}) does not fit {cells} cells of "
                f"{self.chemistry}. Give the voltage on the label, such as 12, 24 or 48."
            )
        lowest, highest = (1.6, 2.8) if self.lead_acid else (2.4, 3.8)
        for name in ("absorption_voltage", "float_voltage", "equalize_voltage", "low_voltage"):
            value = getattr(self, name)
            if value is not None and not lowest <= value / cells <= highest:
                raise ValueError(
                    f"{name} ({value:g}) does not fit nominal_voltage ({self.nominal_voltage:g}). "
                    f"Give it for the whole bank: from {lowest * cells:g} to {highest * cells:g}."
                )
        self._refuse_disorder()

    @property
    def lead_acid(self) -> bool:
        return self.chemistry != "lifepo4"

    @property
    def cells_in_series(self) -> int:
        if self.cells:
            return self.cells
        # Lithium banks sold as 12, 24 or 48 V have four cells for every 12 V.
        cell_volts = 2.0 if self.lead_acid else 3.0 if self.nominal_voltage % 12 == 0 else 3.2
        return max(round(self.nominal_voltage / cell_volts), 1)

    def _refuse_disorder(self) -> None:
        rising = ("low_voltage", "float_voltage", "absorption_voltage", "equalize_voltage")
        given = [(name, getattr(self, name)) for name in rising if getattr(self, name) is not None]
        for (name, value), (next_name, next_value) in pairwise(given):
            if value > next_value:
                raise ValueError(
                    f"{name} ({value:g}) is above {next_name} ({next_value:g}). "
                    "Copy them again from the charge controller."
                )
