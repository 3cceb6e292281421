"""What a user says about files that do not speak for themselves."""

from dataclasses import dataclass
from typing import Literal, get_args

from drivers.common.errors import InputError
from drivers.common.zones import REGIONS_NAMED_AS_OFFSETS, Zone, parse_zone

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

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("stamp", self.stamp, Stamp),
            ("date_order", self.date_order, DateOrder),
        ):
            if value not in (None, *get_args(choices)):
                raise InputError(
                    f'{name}: "{value}" is not known. Use one of: {", ".join(get_args(choices))}.'
                )


def zone_from_flag(text: str) -> Zone:
    zone = None if text.strip().upper() in REGIONS_NAMED_AS_OFFSETS else parse_zone(text)
    if zone is None:
        raise InputError(
            f'--timezone: "{text}" is unknown or ambiguous. Give an offset, such as UTC-7 or UTC+5:30, '
            "or for a clock that follows summer time a region, such as Europe/Madrid."
        )
    return zone
