"""A station's days, with repairs and mishaps mixed in at random, beside a model of what the server must hold.

The model knows nothing of digests or tables. It is the station's readings, laid over whatever a card had
delivered before it was lost or pruned, less what was withdrawn.
"""

import collections
import contextlib
import datetime
import random
from collections.abc import Callable, Iterable
from pathlib import Path

from edge.core.site import DAY_SECONDS
from edge.store import eras, summaries
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import wait_for
from sim.rigs.network import Server, Station, lose_queue, settle, short_waits

_FIRST_DAY = datetime.date(2025, 3, 20)
_KEEP_DAYS = 5
_HOUR = 3600


class _Soak:
    def __init__(self, folder: Path, broker: Mosquitto, target: str, seed: int) -> None:
        self.broker, self.random = broker, random.Random(seed)
        self.server = Server(broker, target)
        self.station = Station(folder / "station", broker.url, keep_days=_KEEP_DAYS)
        self.today = _FIRST_DAY
        self.now = self.station.config.station.day_start(self.today) // 600 * 600 + 600
        self.era = self.station.era()
        self.backups: list[Path] = []
        self.delivered = collections.defaultdict[tuple[float, str], set[float]](set)
        self.events: set[str] = set()
        self.done = collections.Counter[str]()
        self._unused: list[Callable[[], None]] = []

    def live_a_day(self) -> None:
        for _ in range(2):
            self._sample(self.era, 12 * _HOUR)
            self.station.add_event(self.random.choice([self.now, self.now, None]))
            self.today = self.station.config.station.date_of(self.now)
            self.station.analyse(self.today)
            if not self._unused:  # so that a short run meets each of them
                self._unused = self.random.sample(self.mishaps, len(self.mishaps))
                if self.done and self.random.random() < 0.85:  # or the server would never have a past
                    self._unused.remove(self.rebuild)
            mishap = self._unused.pop()
            self.done[mishap.__name__] += 1
            mishap()
            for end in (self.server, self.station):
                end.start() if self.random.random() < 0.7 else end.stop()

    @property
    def mishaps(self) -> list[Callable[[], None]]:
        return [
            *(self.back_up, self.restore, self.new_card, self.prune_then_late_rows, self.wrong_clock),
            *(self.wrong_zone, self.broker_loses_queue, self.rebuild, self.switch_mode, self.reprocess),
        ]

    def back_up(self) -> None:
        self.backups.append(self.station.folder.with_name(f"backup-{len(self.backups)}.db"))
        self.station.command("backup", self.backups[-1])

    def restore(self) -> None:
        if not self.backups:
            self.back_up()
            self._sample(self.era, 6 * _HOUR)
        self._lose_card(self.random.choice(self.backups[-2:]))

    def new_card(self) -> None:
        self._lose_card(None)

    def prune_then_late_rows(self) -> None:
        self._deliver()
        self.station.prune(self.today)
        start = self.now - (_KEEP_DAYS + 2) * DAY_SECONDS
        self.station.import_file(self.station.write_file(f"late-{start}.csv", start, start + 1200, "dhi"))

    def wrong_clock(self) -> None:
        """It is behind, so its records overlap true ones."""
        behind, era = self.random.choice([2, 5, 30]) * _HOUR, self.station.era("assumed")
        self.station.sample(era, self.now - behind, self.now - behind + 3 * _HOUR, seed=era.id)
        self._perhaps_deliver()
        sql = "SELECT start, 'ghi', json_extract(channels, '$.ghi[0]') FROM records WHERE era = ?"
        self._forget(self.station.db.execute(sql, (era.id,)))
        self.station.correct_clock(era, behind)
        self.now += 3 * _HOUR

    def wrong_zone(self) -> None:
        start, seed = self.now - 3 * DAY_SECONDS, self.random.getrandbits(30)
        file = self.station.write_file(f"{seed}.csv", start, start + DAY_SECONDS, "dni", seed)
        self.station.import_file(file, zone=self.random.choice(["UTC+1", "UTC-7"]))
        self._perhaps_deliver()
        before = self.station.readings().items()
        self.station.import_file(file, "--replace")
        self._forget((*key, mean) for key, mean in before - self.station.readings().items())

    def broker_loses_queue(self) -> None:
        self.server.stop()
        self.station.start()
        self._sample(self.era, 2 * _HOUR)
        wait_for(lambda: not any(self.station.db.execute("SELECT 1 FROM outbox")))
        lose_queue(self.broker)

    def rebuild(self) -> None:
        self.server.rebuild()
        self.delivered.clear()
        self.events.clear()

    def switch_mode(self) -> None:
        self.station.stop()
        assert self.station.config.mqtt
        self.station.configure(records=self.station.config.mqtt.records == "daily" or "daily")

    def reprocess(self) -> None:
        self.station.stop()
        self.station.configure(longitude=round(self.random.uniform(1, 7), 2))
        self.station.command("reprocess", "--to", self.today - datetime.timedelta(days=1))

    def check(self) -> None:
        self._deliver()
        server, station = self.server.readings(), self.station.readings()
        expected = {key: means for key, means in self.delivered.items() if means}
        expected |= {key: {mean} for key, mean in station.items()}
        assert not expected.keys() - server.keys(), "records are missing on the server"
        assert not server.keys() - expected.keys(), "the server has records that it should not"
        assert all(server[key] in expected[key] for key in server), "a value differs"
        kept = {(key, mean) for key, mean in server.items()}
        kept |= self.server.every_reading("other_records")
        assert all((key, mean) in kept for key in self.delivered for mean in self.delivered[key])
        assert {id for (id,) in self.server.query("SELECT id FROM events")} == self.events
        assert self.server.query("SELECT reason FROM rejected") == []
        self._check_summaries(server, station)

    def _check_summaries(self, *readings: dict[tuple[float, str], float]) -> None:
        """Where the two ends hold the same records of a day, they hold the same amount of summary."""
        standing = self.server.summaries()
        differing = {
            self.station.config.station.date_of(key[0])
            for key, _ in readings[0].items() ^ readings[1].items()
        }
        for summary in summaries.between(self.station.db):
            theirs = standing[summary["date"]]
            if datetime.date.fromisoformat(summary["date"]) not in differing:
                assert theirs["basis"]["channel_seconds"] >= summary["basis"]["channel_seconds"]

    def _sample(self, era: eras.Era, seconds: float) -> None:
        self.station.sample(era, self.now, self.now + seconds)
        self.now += seconds

    def _deliver(self) -> None:
        self.station.analyse()
        settle(self.station, self.server)
        for key, mean in self.station.readings().items():
            self.delivered[key].add(mean)
        self.events |= {id for (id,) in self.station.db.execute("SELECT id FROM events")}

    def _perhaps_deliver(self) -> None:
        if self.random.random() < 0.5:
            self._deliver()

    def _forget(self, withdrawn: Iterable[tuple[float, str, float]]) -> None:
        for start, channel, mean in withdrawn:
            self.delivered[start, channel].discard(mean)

    def _lose_card(self, backup: Path | None) -> None:
        self._deliver()
        self.station.stop()
        self._sample(self.era, 2 * _HOUR)  # these die with the card
        self.station.lose_card(backup)
        self.era = self.station.era()


def soak(folder: Path, target: str, days: int, seed: int) -> tuple[collections.Counter[str], int]:
    """Raises AssertionError if the copy is not true. Returns the mishaps, and the readings at the end."""
    with short_waits(), Mosquitto() as broker, contextlib.ExitStack() as cleanup:
        run = _Soak(folder, broker, target, seed)
        cleanup.callback(run.server.stop)
        cleanup.callback(run.station.close)
        for day in range(1, days + 1):
            run.live_a_day()
            if day % 5 == 0 or day == days:
                run.check()
        return run.done, len(run.server.readings())
