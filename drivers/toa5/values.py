"""A row's cells as the channels' values, by the rules that `sunpost import` follows for the same file."""

import re
from collections.abc import Sequence
from functools import cached_property

from drivers.common.missing_codes import is_missing
from drivers.common.tables import suggest
from drivers.common.units import header_unit
from drivers.config.conversion import Conversion, by_channel
from drivers.config.device import Device
from drivers.contract import Logged
from drivers.toa5.table import Header

_SHARE_BEFORE_STAMP = {"start": 0.0, "middle": 0.5, "end": 1.0}
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


class Columns:
    """The columns that a device asks for. `rows` show how numbers are written, if a spreadsheet saved it."""

    def __init__(self, device: Device, header: Header, rows: Sequence[list[str]]) -> None:
        self._device, self._header, self._rows = device, header, rows
        self._groups: dict[tuple[int, str], bool] = {}
        self.usable: dict[str, Conversion] = {}
        self.trouble: str | None = None  # completes "The file ..."
        for name, channel in device.mapping.items():
            if name not in header.columns:
                self.trouble = f'has no column "{name}". {suggest(name, header.columns)}'
            elif channel.lacks_sensitivity(unit := header.units.get(name, "")):
                self.trouble = (
                    f"gives {name} in {unit}, not W/m². Give that channel its unit (and scale, if need be) "
                    "and the sensitivity from the certificate."
                )
            elif channel.contradicts(unit):
                self.trouble = f'gives {name} in {unit}, but its channel says "{channel.unit}". Correct one.'
            else:
                self.usable[name] = device.conversion(name, header_unit(channel.channel, name, [unit]))

    def logged(self, cells: list[str], time: float, seconds: float, bookmark: str) -> Logged:
        """`time` is the row's stamp, in UTC."""
        numbers = {name: self._number(cells, self._header.columns[name]) for name in self.usable}
        start = time - seconds * _SHARE_BEFORE_STAMP[self._device.stamp or "end"]
        return Logged(self._device.name, start, seconds, by_channel(self.usable, numbers, seconds), bookmark)

    def _number(self, cells: list[str], column: int) -> float:
        """NaN if the cell holds none."""
        text = cells[column]
        if (grouped := _GROUPED.fullmatch(text)) and (
            not _DECIMAL.fullmatch(text) or self._separates_thousands(column, grouped[1])
        ):
            text = text.replace(grouped[1], "")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return float("nan")

    def _separates_thousands(self, column: int, mark: str) -> bool:
        """Whether 1.234 or 1,234 is over a thousand in this column."""
        if mark == "." and self._header.delimiter != ";":
            return self._file_marks == {","} if self._header.delimiter == "\t" else False
        if (column, mark) not in self._groups:
            cells = [row[column] for row in self._rows]
            marks = _decimal_marks(cells) or self._file_marks
            has_hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in cells)
            # -9.999 is -9999 in a column whose other numbers never have three decimals.
            alike = [re.sub("[.,]", "", cell) for cell in cells if re.fullmatch(r"[-+]?\d+[.,]\d{3}", cell)]
            only_codes = all(is_missing(float(each), "") for each in alike)
            self._groups[column, mark] = only_codes or (mark not in marks if marks else has_hundreds)
        return self._groups[column, mark]

    @cached_property
    def _file_marks(self) -> set[str]:
        return _decimal_marks([cell for row in self._rows for cell in row])


def _decimal_marks(cells: list[str]) -> set[str]:
    """Those of the numbers that cannot be read in two ways."""
    return {
        match[1] for cell in cells if (match := _DECIMAL.fullmatch(cell)) and not _GROUPED.fullmatch(cell)
    }
