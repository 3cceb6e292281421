"""What a scan finds, and how it is written as configuration."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.common.toml_writer import toml_table
from drivers.config.profile import load_profile

# For profiles that cannot know what is wired to them: the commonest use.
_USUAL_CHANNELS = {"irradiance": "dni", "voltage": "load_voltage", "current": "load_current"}


@dataclass(frozen=True)
class Found:
    profile: str | None  # None if it answers but fits no profile
    address: int | str | None = None
    settings: dict[str, int | float | str] = field(default_factory=dict)  # those unlike the profile's
    notes: tuple[str, ...] = ()
    quantities: tuple[str, ...] = ()  # for a device that names its own


def as_configuration(port: str, devices: Sequence[Found]) -> str:
    """`[[device]]` tables that are valid together: no name or channel occurs twice."""
    taken: set[str] = set()
    return "\n\n".join("\n".join(_table(port, found, taken)) for found in devices)


def _table(port: str, found: Found, taken: set[str]) -> list[str]:
    lines = [f"# {note}" for note in found.notes]
    if found.profile is None:
        return lines
    profile = load_profile(found.profile)
    channels = {name: each.channel for name, each in profile.quantities.items() if each.channel}
    if not channels:
        usual = {name: each for name, each in _USUAL_CHANNELS.items() if name in profile.quantities}
        usual = {"irradiance": usual["irradiance"]} if "irradiance" in usual else usual
        channels = usual or {name: name for name in found.quantities}
        lines.append("# The channels are a guess. Name them after what it measures.")
    channels = {
        name: f"{each}_at_{found.address}" if each in taken else each for name, each in channels.items()
    }
    taken.update(channels.values())
    name = found.profile if found.address is None else f"{found.profile}-{found.address}"
    keys = {"name": name, "profile": found.profile, "port": port, "address": found.address, **found.settings}
    return [f"# {profile.description}", *lines, toml_table("[[device]]", keys | {"channels": channels})]
