"""The optional table `[bsrn]`: what a station-to-archive file says beyond the measurements."""

from dataclasses import dataclass, field
from typing import Annotated

from drivers.common.tables import Range


@dataclass(frozen=True, kw_only=True)
class Person:
    name: str | None = None
    telephone: str | None = None
    email: str | None = None
    address: str | None = None


@dataclass(frozen=True, kw_only=True)
class Bsrn:
    version: Annotated[int, Range(1, 99)] = 1  # of the month's data; raised when it is handed in again
    scientist: Person = field(default_factory=Person)
    deputy: Person = field(default_factory=Person)
    address: str | None = None
    surface_type: Annotated[int, Range(1, 99)] | None = None
    topography_type: Annotated[int, Range(1, 99)] | None = None
