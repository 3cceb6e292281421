"""The words of notifications, which `sunpost fleet` shares. Plain text that reads well on a phone."""

import itertools
from collections.abc import Sequence
from typing import Literal, NamedTuple

from edge.collector.advice import SILENT, advise
from edge.collector.fleet import Member
from edge.collector.open_faults import OpenFault

Level = Literal["failure", "warning", "success"]  # as Apprise names them

_MOST_NAMED = 20


class Notification(NamedTuple):
    level: Level
    title: str
    body: str


def moment(time: str) -> str:
    return f"{time[:10]} {time[11:16]} UTC"


def name(fault: OpenFault) -> str:
    return (fault.kind or "fault") + (f" ({fault.subject})" if fault.subject else "")


def to_do(fault: OpenFault) -> str:
    action, bring = fault.advice
    return f"To do: {action}" + ("" if f"Bring {bring}" in action else f"\nBring {bring}.")


def describe(fault: OpenFault) -> str:
    return f"{fault.message}\n{to_do(fault)}".strip()


def silence(member: Member, now: float) -> OpenFault | None:
    """A station's silence, as a fault."""
    if member.unheard_since is None:
        return None
    how = "offline" if member.offline_since == member.unheard_since else "unheard"
    message = f"It has been {how} since {moment(member.unheard_since)}."
    if member.faults:
        message += f" It last reported: {', '.join(map(name, member.faults[:_MOST_NAMED]))}."
    return OpenFault(SILENT, "", "critical", message, advise(SILENT, None), member.unheard_since, True, now)


def alarm(member: Member, fault: OpenFault) -> Notification:
    if fault.kind == SILENT:
        title = f"{member.station} is silent"
    else:
        title = f"{member.station}: critical fault {name(fault)}"
    lines = [f"{title}.", describe(fault)]  # some services show no title
    if fault.start and fault.kind != SILENT:
        lines.append(f"Seen from {moment(fault.start)}.")
    if member.position:
        lines.append("The station is at {:.5f}, {:.5f}.".format(*member.position))
    return Notification("failure", title, "\n".join(lines))


def back(station: str) -> Notification:
    return Notification("success", f"{station} is back", f"{station} is back online.")


def digest(warnings: Sequence[tuple[str, str, bool]], others: int) -> Notification:
    """Each warning is a station, a text and whether it has ended. `others` counts further stations."""
    parts = [
        f"{station}\n" + "\n\n".join(f"{'(Ended since.) ' * ended}{text}" for _, text, ended in own)
        for station, own in itertools.groupby(sorted(warnings), key=lambda warning: warning[0])
    ]
    if others:
        parts.append(f"Other stations that need attention: {others}. See: sunpost fleet")
    title = f"Daily digest: {len(warnings)} new {'warning' if len(warnings) == 1 else 'warnings'}"
    return Notification("warning", title, "\n\n".join(parts))


def combined(notifications: Sequence[Notification]) -> Notification:
    level: Level = "failure" if any(each.level == "failure" for each in notifications) else "warning"
    body = "\n\n".join(each.body for each in notifications)
    return Notification(level, f"{len(notifications)} alerts from the network", body)
