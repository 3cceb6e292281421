"""What must hold after every scene: a whole database, a minute lost at most, and no wrong time unmarked."""

from benchmarks.board.site import Site, Stored
from edge.core.times import from_iso
from edge.core.trust import UNVERIFIED

MOST_LOST_SECONDS = 60 + 2  # a record, and the beat in which it is written
RIGHT_TO_SECONDS = 12  # the collector's time may be off by half of a round trip of 20 s


class Judge:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._judged_cuts = 0

    def verdict(self) -> str:
        """Raises AssertionError."""
        site, stored = self._site, self._site.stored()
        cuts, self._judged_cuts = list(enumerate(site.cut, 1))[self._judged_cuts :], len(site.cut)
        for record in stored:
            right = abs(record.start - site.true_start(record)) <= RIGHT_TO_SECONDS
            assert right or record.trust in UNVERIFIED, f"stored under a wrong time: {record}"
        for sent in site.sent():
            right = site.was_powered(from_iso(sent["time"]), sent["seconds"])
            assert right or "clock" in sent, f"sent unmarked under a wrong time: {sent['time']}"
        losses = [self._loss(number, boot, stored) for number, boot in cuts]
        last = stored[-1]
        return " ".join(
            [*losses, f"Last record {last.trust}, off by {last.start - site.true_start(last):+.0f} s."]
        )

    def _loss(self, number: int, boot: str, stored: list[Stored]) -> str:
        site = self._site
        ends = [
            site.booted[boot],
            *(site.true_start(each) + each.seconds for each in stored if each.boot == boot),
        ]
        if boot == site.read_only_boot:  # only the broker has its last records
            ends += [from_iso(each["time"]) + each["seconds"] for each in site.sent()]
        lost = site.cut[boot] - max(end for end in ends if end <= site.cut[boot] + 60)
        assert lost <= MOST_LOST_SECONDS, f"cut {number} lost {lost:.0f} s"
        return f"Cut {number} lost {max(lost, 0):.0f} s."
