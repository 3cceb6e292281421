"""Power cuts and bad disks under the installed package, in a virtual machine: make board

It needs root, and Debian's qemu-system-x86, mmdebstrap, socat, faketime and mosquitto.
"""

import contextlib
import os
import random
import shutil
import sqlite3
import sys
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from benchmarks.board.image import build_image
from benchmarks.board.machine import BROKER_URL
from benchmarks.board.site import Site
from edge.core.times import from_iso, iso
from edge.core.trust import UNVERIFIED

DIST = Path(__file__).resolve().parents[2] / "dist"
PROGRAMS = ("qemu-system-x86_64", "mmdebstrap", "socat", "faketime", "mosquitto")

MOST_LOST_SECONDS = 60 + 2  # a record, and the beat in which it is written
RIGHT_TO_SECONDS = 12  # the collector's time may be off by half of a round trip of 20 s

# Hours without power; the board's real-time clock; the source of time that comes; the trusts that may result.
# A saved stamp may be a little earlier or later than the last record, so some boots have two.
CUTS = (
    (3, "none", None, {"resumed", "doubtful"}),
    (9, "none", None, {"resumed", "doubtful"}),
    (17, "none", "collector", {"confirmed"}),
    (5, "none", None, {"doubtful"}),
    (2, "none", "time server", {"confirmed"}),
    (9, "flat", None, {"doubtful"}),
    (1, "flat", None, {"doubtful"}),
    (4, "flat", "collector", {"confirmed"}),
    (2, "good", "time server", {"confirmed"}),
    (6, "good", None, {"rtc"}),
)


def until(what: str, condition: Callable[[], object], seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"never so: {what}"
        time.sleep(4)


def say(text: str) -> None:
    print(time.strftime("%H:%M:%S"), text, flush=True)


def set_up(site: Site) -> None:
    """As docs/install.md has it. The scan is narrowed, since emulation is slow."""
    site.power_on("none")
    technician = site.machine.as_technician
    technician(f"sudo sunpost init --id board --lat 32.38 --lon 3.81 --alt 450 --broker {BROKER_URL}")
    technician("sudo sunpost scan /dev/ttyUSB0 --add --protocol modbus --addresses 62 --timeout 2")
    site.machine.run("sed -i '/^\\[mqtt]/a records = true' /etc/sunpost/station.toml; sync")
    technician("sudo systemctl start sunpost")
    assert technician("sunpost status", status=1).endswith("run: sudo sunpost status\n")
    assert "is running" in site.machine.run("journalctl --identifier sunpost")
    until("a reading", lambda: any(record.samples for record in site.stored()))
    say("set up: the sensor is read")


def cut_and_boot(site: Site, hours: float, board: str, chance: random.Random) -> None:
    time.sleep(chance.uniform(0, 55))
    site.cut_power(hours)
    site.power_on(board)
    site.machine.run("until systemctl -q is-active sunpost; do sleep 2; done")


def await_trust(site: Site, trusts: set[str]) -> None:
    until(
        f"a record that is {trusts}",
        lambda: any(r.boot == site.boot and r.trust in trusts for r in site.stored()),
    )


def play_cut(site: Site, source: str | None, trusts: set[str]) -> None:
    with site.collector() if source == "collector" else contextlib.nullcontext():
        if source == "time server":
            site.start_time_server()
        await_trust(site, trusts)


def await_alarm(site: Site, advice: str) -> None:
    def raised() -> bool:
        status = site.status()
        actions = [each["action"] for each in status["faults"] if each["kind"] == "storage_failed"]
        return any(advice in action for action in actions) and status["unstored_records"] >= 2

    until(f'status advises "{advice}"', raised)


def await_records_from_memory(site: Site) -> None:
    last = max(record.start for record in site.stored())
    until(
        "an unstored record at the broker", lambda: max(from_iso(each["time"]) for each in sent(site)) > last
    )


def play_full_disk(site: Site, chance: random.Random) -> None:
    """Root fills it, to the last block. The station is cut and boots again before space is freed."""
    fill = "fallocate -l 2G /filler; cat /dev/zero >> /filler; sync; true"
    site.machine.run("python3.11 -S -c \"import sqlite3; sqlite3.connect('/var/lib/sunpost/station.db')"
                     ".execute('PRAGMA wal_checkpoint(TRUNCATE)')\"; " + fill)  # fmt: skip
    await_alarm(site, "Free some space")
    await_records_from_memory(site)
    cut_and_boot(site, 9, "none", chance)
    site.machine.run("cat /dev/zero >> /filler; true")
    until("the service's word", lambda: site.status()["running"])
    assert site.status()["clock"] == "doubtful"
    site.machine.run("systemctl stop sunpost; systemctl show -p Result sunpost | grep -x Result=success")
    site.machine.run("systemctl start sunpost; rm /filler")
    await_trust(site, {"doubtful"})
    play_cut(site, "collector", {"confirmed"})


def play_read_only_disk(site: Site) -> None:
    """As the kernel leaves a failing card."""
    play_cut(site, "time server", {"confirmed"})
    site.machine.run(
        "sync; echo u > /proc/sysrq-trigger; until grep -q ' / ext4 ro' /proc/mounts; do sleep 1; done"
    )
    site.machine.run("systemctl restart sunpost")
    await_alarm(site, "failing card")
    await_records_from_memory(site)


def sent(site: Site) -> list[dict]:
    return [record for batch in site.subscriber.payloads("records") for record in batch["records"]]


def judge(site: Site, read_only_boot: str) -> None:
    stored, failures = site.stored(), []
    for number, (boot, cut) in enumerate(site.cut.items(), 1):
        own = [record for record in stored if record.boot == boot]
        ends = [site.true_start(record) + record.seconds for record in own]
        if boot == read_only_boot:  # only the broker has its last ones
            ends += [
                end for each in sent(site) if (end := from_iso(each["time"]) + each["seconds"]) < cut + 60
            ]
        lost, error = cut - max(ends), max((each.start - site.true_start(each) for each in own), key=abs)
        say(
            f"cut {number:2}: lost {lost:2.0f} s of a boot that is {own[-1].trust}, and wrong by {error:+.0f} s"
        )
        if lost > MOST_LOST_SECONDS:
            failures.append(f"cut {number} lost {lost:.0f} s")
    for record in stored:
        if record.trust not in UNVERIFIED and abs(record.start - site.true_start(record)) > RIGHT_TO_SECONDS:
            failures.append(f"stored under a wrong time: {record}")
    for each in sent(site):
        if "clock" not in each and not site.was_powered(from_iso(each["time"]), each["seconds"]):
            failures.append(f"sent unmarked under a wrong time: {each['time']}")
    assert not failures, "\n".join(failures)
    say(f"{len(stored)} records stored and {len(sent(site))} sent, none under a wrong time unmarked")


def place_by_hand(site: Site) -> None:
    """Every uncertain era is given its true time, and the server must end with just the station's records."""

    def server_follows() -> bool:
        with contextlib.closing(sqlite3.connect(site.server_database, 30)) as db:
            times = {from_iso(each) for (each,) in db.execute("SELECT DISTINCT time FROM records")}
        return wanted <= times and all(site.was_powered(each, 60) for each in times)

    for era, first in {
        each.era: each for each in reversed(site.stored()) if each.trust in UNVERIFIED
    }.items():
        site.machine.as_technician(
            f"sudo sunpost clock --place {era} --start {iso(round(site.true_start(first)))}"
        )
    stored = site.stored()
    assert all(abs(each.start - site.true_start(each)) <= RIGHT_TO_SECONDS for each in stored)
    wanted = {each.start for each in stored if each.samples}
    until("the server follows", server_follows)
    say("placed by hand, and the server followed")


def upgrade_and_remove(site: Site) -> None:
    process = "systemctl show -p MainPID --value sunpost"
    before, count = site.machine.run(process), len(site.stored())
    site.machine.as_technician("sudo apt-get install -y --reinstall /root/sunpost.deb")
    assert site.machine.run(process) not in (before, "0\n")
    site.machine.as_technician("sudo apt-get purge -y sunpost")
    assert site.machine.run(process) == "0\n"
    site.machine.run("test -s /etc/sunpost/station.toml && test ! -e /usr/lib/sunpost")
    assert len(site.stored()) >= count
    say("installed again over the running service, and purged: the data and the configuration stay")


def main() -> None:
    missing = [each for each in PROGRAMS if not shutil.which(each, path=os.environ["PATH"] + ":/usr/sbin")]
    if missing or os.geteuid() != 0:
        sys.exit(f"{__doc__}Missing: {', '.join(missing) or 'root'}.")
    folder, chance = DIST / "board", random.Random(1)
    folder.mkdir(exist_ok=True)
    build_image(folder, DIST / f"sunpost_{metadata.version('sunpost')}_amd64.deb")
    with contextlib.ExitStack() as stack:
        site = Site(folder, stack)
        set_up(site)
        for hours, board, source, trusts in CUTS:
            cut_and_boot(site, hours, board, chance)
            play_cut(site, source, trusts)
            say(f"after {hours} h, real-time clock {board}, {source or 'no source'}: running")
        play_full_disk(site, chance)
        say("a full disk: running")
        cut_and_boot(site, 3, "good", chance)
        read_only_boot = site.boot
        play_read_only_disk(site)
        say("a read-only disk: running")
        cut_and_boot(site, 1, "good", chance)
        with site.collector():
            await_trust(site, {"rtc", "confirmed"})
            judge(site, read_only_boot)
            place_by_hand(site)
        upgrade_and_remove(site)
    say("passed")


if __name__ == "__main__":
    main()
