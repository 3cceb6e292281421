"""The `[mqtt]` table of the configuration."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Mqtt:
    url: str
