"""What a user says about files that do not speak for themselves."""

from dataclasses import dataclass
from typing import Literal

Stamp = Literal["start", "middle", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True)
class ReadOptions:
    stamp: Stamp | None = None  # which part of its interval a time names
    timezone: str | None = None  # of times that carry no zone
    date_order: DateOrder | None = None
    columns: tuple[tuple[str, str], ...] = ()  # (channel, header); an empty header means no column
    units: tuple[tuple[str | None, str], ...] = ()  # (channel, unit); None stands for all irradiance
    skip_bad_lines: bool = False
    record_seconds: float = 60  # the step of a file with too few rows to show one
