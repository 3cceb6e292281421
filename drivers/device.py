"""One `[[device]]` of the configuration."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Device:
    name: str
    profile: str
    port: str
    address: int | None = None
    channels: dict[str, str] = field(default_factory=dict)
