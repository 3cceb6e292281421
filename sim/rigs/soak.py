"""The real service through a simulated year of kills, reboots, clock steps, broker outages and bus faults.

Every record holds one sample, so it can be compared exactly with what the instrument showed at its time.
It is taken at the record's start, but for a poll or two after a running era has moved by some minutes.
"""

import datetime
import json
import random
import statistics
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from edge.core.site import DAY_SECONDS
from edge.service.clock_file import ClockFile
from sim.bench import Bench
from sim.rigs.broker import Mosquitto
from sim.rigs.service import Service
from sim.scenario import load_scenario

FIRST_DAY = datetime.date(2026, 1, 5)
STEP = 600
HOUR = 3600
CALM_SHARE = 0.25  # the last part has no kills, so that one process can show its memory over months
BUS_FAULTS = ("echo", "stray_zeros", "cut_short", "flipped_bit", "wrong_length", "late_reply", "unplugged")

SCENARIO = f"""
start = {FIRST_DAY}
[station]
id = "soak"
latitude = 32.38
longitude = 0
altitude = 450
sample_seconds = {STEP}
record_seconds = {STEP}
[[device]]
name = "global"
profile = "eko-ms-80s"
port = "bus"
address = 62
baud = 115200
timeout_seconds = 0.05
channels = {{ irradiance = "ghi" }}
[[device]]
name = "controller"
profile = "epever-tracer"
port = "tcp://127.0.0.1:0"
"""


@dataclass
class Outcome:
    days: int
    mishaps: Counter[str] = field(default_factory=Counter)
    days_delivered: int = 0
    days_under_a_wrong_date: int = 0
    revisions_with_two_payloads: int = 0
    alarms_out_of_turn: int = 0
    records: int = 0
    wrong_values: int = 0
    values_from_later_in_their_record: int = 0
    committed_records_seen: int = 0
    committed_records_lost: int = 0
    resident_mib: tuple[float, float] = (0, 0)  # early and late in the calm part


class _Run:
    def __init__(
        self, days: int, chance: random.Random, clock: ClockFile, service: Service, broker: Mosquitto
    ):
        self.outcome = Outcome(days)
        self.committed: set[str] = set()
        self._chance, self._clock, self._service, self._broker = chance, clock, service, broker
        self._last_seen = 0

    def run_until(self, moment: float) -> None:
        self._clock.hold_at = max(moment, self._clock.true_time)
        self._service.wait_for(lambda: self._clock.true_time >= self._clock.hold_at, 1800)

    def run_for(self, least_hours: int, most_hours: int) -> None:
        self.run_until(self._clock.true_time + self._chance.randint(least_hours, most_hours) * HOUR)

    def kill(self) -> None:
        self._strike()
        self._service.start()

    def reboot(self) -> None:
        """At 1970, at last week's time, at the time of the power cut, or a day ahead."""
        self._strike()
        clock, downtime = self._clock, self._chance.randint(1, 6) * STEP
        clock.hold_at = clock.true_time = clock.true_time + downtime
        clock.booted_at = clock.true_time - 60
        clock.synchronised = False
        clock.error = self._chance.choice(
            [-clock.true_time // STEP * STEP + STEP, -7 * DAY_SECONDS, -downtime, DAY_SECONDS]
        )
        self._service.start()
        self.run_for(1, 30)
        if self._chance.random() < 0.3:
            self.kill()
        self._set_clock_right()

    def wild_step(self) -> None:
        self._clock.synchronised = False
        self._clock.error = self._chance.choice([-1, 1]) * self._chance.randint(1, 2000) * STEP
        self.run_for(1, 30)
        self._set_clock_right()

    def outage(self) -> None:
        self._broker.stop()
        self.run_for(6, 48)
        self.kill()
        self._broker.start()

    def _set_clock_right(self) -> None:
        self._clock.error = 0
        self._clock.synchronised = True
        self.run_for(1, 1)

    def _strike(self) -> None:
        """Kill it in full flight, just after noting what it has committed."""
        self._clock.hold_at = self._clock.true_time + 4 * HOUR
        time.sleep(self._chance.uniform(0, 0.03))
        rows = self._service.query("SELECT id, channels FROM records WHERE id > ?", self._last_seen)
        self._service.kill()
        self._clock.hold_at = self._clock.true_time
        self.outcome.mishaps["kills"] += 1
        for id, channels in rows:
            self._last_seen = max(self._last_seen, id)
            self.committed.update(_readings(channels))


def soak(folder: Path, days: int, mishaps: int, seed: int) -> Outcome:
    chance = random.Random(seed)
    faults = [_bus_fault(chance, days) for _ in range(max(mishaps // 4, len(BUS_FAULTS)))]
    (folder / "scenario.toml").write_text(f"seed = {seed}" + SCENARIO + "".join(faults))
    scenario = load_scenario(folder / "scenario.toml")
    start = scenario.station.day_start(FIRST_DAY)
    clock = ClockFile.create(folder / "clock", start, start)
    with Mosquitto() as broker, Bench(scenario, lambda: clock.true_time) as bench:
        subscriber = broker.subscribe()
        (folder / "station.toml").write_text(f'{bench.configuration}[mqtt]\nurl = "{broker.url}"\n')
        with Service(folder / "station.toml", "--bench-clock", clock.path) as service:
            run = _Run(days, chance, clock, service, broker)
            run.outcome.mishaps["bus faults"] = len(faults)
            stormy_seconds = days * DAY_SECONDS * (1 - CALM_SHARE)
            kinds = [run.reboot, run.outage, run.wild_step, *[run.kill] * 7]
            for number, moment in enumerate(
                sorted(chance.uniform(HOUR, stormy_seconds) for _ in range(mishaps))
            ):
                run.run_until(start + moment // 60 * 60)
                mishap = kinds[number % len(kinds)]
                run.outcome.mishaps[mishap.__name__] += 1
                mishap()
            _calm(run, service, clock.true_time, start + days * DAY_SECONDS)
            ended = scenario.station.date_of(clock.true_time - STEP)
            service.wait_for(lambda: not service.query(_UNFINISHED, ended.isoformat()), 300)
            stored = {text for (text,) in service.query("SELECT payload FROM summaries")}
            service.wait_for(lambda: stored <= set(subscriber.texts("summary")))
            assert service.stop() == 0
            _judge_messages(run.outcome, subscriber.texts("summary"), subscriber.payloads("event"), ended)
            _judge_records(run, service, bench)
    return run.outcome


_UNFINISHED = "SELECT 1 FROM days WHERE date < ? AND analysed != changes UNION SELECT 1 FROM outbox"


def _bus_fault(chance: random.Random, days: int) -> str:
    kind, hour = chance.choice(BUS_FAULTS), chance.randrange(days * 24)
    how = 'port = "bus"' + ("" if kind == "unplugged" else "\nshare = 0.3")
    size = "\nsize = 0.07" if kind == "late_reply" else ""
    span = f'start = "{hour}h"\nend = "{hour + chance.randint(1, 8)}h"'
    return f'[[fault]]\nkind = "{kind}"\n{span}\n{how}{size}\n'


def _calm(run: _Run, service: Service, now: float, end: float) -> None:
    sizes = []
    for tenth in range(1, 11):
        run.run_until(now + (end + HOUR - now) * tenth / 10)
        sizes.append(service.resident_mib())
    run.outcome.resident_mib = statistics.median(sizes[1:4]), statistics.median(sizes[-3:])


def _readings(channels: str) -> list[str]:
    """Told apart by their noise, since a record's time may yet be corrected."""
    return [f"{name} {each[0]}" for name, each in json.loads(channels).items() if name == "ghi"]


def _judge_messages(outcome: Outcome, summaries: list[str], events: list[dict], ended: datetime.date) -> None:
    payloads = defaultdict(set)
    for text in summaries:
        summary = json.loads(text)
        payloads[datetime.date.fromisoformat(summary["date"]), summary["revision"]].add(text)
    dates = {date for date, _ in payloads}
    outcome.days_delivered = sum(FIRST_DAY + datetime.timedelta(n) in dates for n in range(outcome.days))
    outcome.days_under_a_wrong_date = sum(not FIRST_DAY <= date < ended for date in dates)
    outcome.revisions_with_two_payloads = sum(len(each) > 1 for each in payloads.values())
    last_state: dict[tuple[str, str], str] = defaultdict(lambda: "cleared")
    for event in {each["id"]: each for each in events if each["state"] != "notice"}.values():
        outcome.alarms_out_of_turn += last_state[event["kind"], event["subject"]] == event["state"]
        last_state[event["kind"], event["subject"]] = event["state"]


def _judge_records(run: _Run, service: Service, bench: Bench) -> None:
    outcome, found = run.outcome, set()
    for start, channels in service.query("SELECT start, channels FROM records WHERE era > 0 ORDER BY start"):
        found.update(_readings(channels))
        outcome.records += 1
        extremes = [(name, extreme) for name, each in json.loads(channels).items() for extreme in each[1:3]]
        late = wrong = _not_shown(extremes, bench.readings(start))
        for seconds in range(60, STEP, 60) if late else ():
            wrong = _not_shown(wrong, bench.readings(start + seconds))
        outcome.wrong_values += len(wrong)
        outcome.values_from_later_in_their_record += len(late) - len(wrong)
    outcome.committed_records_seen = len(run.committed)
    outcome.committed_records_lost = len(run.committed - found)


def _not_shown(values: list[tuple[str, float]], shown: dict[str, float]) -> list[tuple[str, float]]:
    return [(name, value) for name, value in values if name in shown and abs(value - shown[name]) > 0.011]
