"""What happens to the station, in order."""

import contextlib
import random
import sqlite3
import time
from collections.abc import Callable

from benchmarks.board.machine import BROKER_URL
from benchmarks.board.site import Site
from edge.core.times import from_iso, iso
from edge.core.trust import UNVERIFIED

_PATIENCE_SECONDS = 400
_CHANCE = random.Random(1)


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
    _until("the sensor is read", lambda: any(record.samples for record in site.stored()))


def cut(site: Site, hours: float, board: str, source: str, *trusts: str) -> None:
    """After it, with that source of time, a record of the new boot must come to have one of these trusts."""
    _cut_and_boot(site, hours, board)
    _await_trust(site, source, *trusts)


def full_disk(site: Site) -> None:
    """Root fills it to the last block. The power is cut, and the service stopped, before space is freed."""
    fill = "cat /dev/zero >> /filler; sync; cat /dev/zero >> /filler; true"
    # The write-ahead log has room of its own for hours, so it is emptied first.
    empty_log = "import sqlite3; sqlite3.connect('station.db').execute('PRAGMA wal_checkpoint(TRUNCATE)')"
    site.machine.run(f'cd /var/lib/sunpost; python3.11 -S -c "{empty_log}"; fallocate -l 2G /filler; {fill}')
    try:
        _await_alarm(site, "Free some space")
        _cut_and_boot(site, 9, "none")
        assert site.status()["clock"] == "doubtful"
        site.machine.run(f"{fill}; systemctl stop sunpost; systemctl show sunpost | grep -x Result=success")
        site.machine.run("systemctl start sunpost")
    finally:
        site.machine.run("rm /filler")
    _await_trust(site, "no source", "doubtful")
    _await_trust(site, "collector", "confirmed")


def read_only_disk(site: Site) -> None:
    """As the kernel leaves a failing card. The service is restarted on it."""
    site.read_only_boot = site.boot
    site.machine.run(
        "sync; echo u > /proc/sysrq-trigger; until grep -q ' / ext4 ro' /proc/mounts; do sleep 1; done"
    )
    site.machine.run("systemctl restart sunpost")
    _await_alarm(site, "failing card")


def place_by_hand(site: Site) -> None:
    """Every uncertain era is given its true time, and the server must be left with no record at another."""

    def server_follows() -> bool:
        with contextlib.closing(sqlite3.connect(site.server_database, 30)) as db:
            times = {from_iso(each) for (each,) in db.execute("SELECT DISTINCT time FROM records")}
        return wanted <= times and all(site.was_powered(each, 60) for each in times)

    with site.collector():
        firsts = {each.era: each for each in reversed(site.stored()) if each.trust in UNVERIFIED}
        for era, first in firsts.items():
            site.machine.run(f"sunpost clock --place {era} --start {iso(round(site.true_start(first)))}")
        stored = site.stored()
        assert firsts and not any(each.trust in UNVERIFIED for each in stored)
        wanted = {each.start for each in stored if each.samples}
        _until("the server follows", server_follows)


def upgrade_and_purge(site: Site) -> None:
    process = "systemctl show -p MainPID --value sunpost"
    before, count = site.machine.run(process), len(site.stored())
    site.machine.as_technician("sudo apt-get install -y --reinstall /root/sunpost.deb")
    assert site.machine.run(process) not in (before, "0\n"), "the service was not restarted"
    site.machine.as_technician("sudo apt-get purge -y sunpost")
    assert site.machine.run(process) == "0\n", "the service still runs"
    site.machine.run("test -s /etc/sunpost/station.toml && test ! -e /usr/lib/sunpost")
    assert len(site.stored()) >= count, "records are gone"


# A saved stamp may be a little earlier or later than the last record, so some boots have two possible trusts.
PLAY = (
    (set_up,),
    (cut, 3, "none", "no source", "resumed", "doubtful"),
    (cut, 17, "none", "collector", "confirmed"),
    (full_disk,),
    (cut, 9, "flat", "no source", "doubtful"),
    (cut, 2, "good", "time server", "confirmed"),
    (cut, 6, "good", "no source", "rtc"),
    (read_only_disk,),
    (cut, 1, "good", "no source", "rtc"),
    (cut, 4, "flat", "collector", "confirmed"),
    (cut, 5, "none", "no source", "doubtful"),
    (cut, 9, "none", "no source", "doubtful"),
    (cut, 2, "flat", "no source", "doubtful"),
    (cut, 3, "none", "time server", "confirmed"),
    (place_by_hand,),
    (upgrade_and_purge,),
)


def _cut_and_boot(site: Site, hours: float, board: str) -> None:
    time.sleep(_CHANCE.uniform(0, 50))
    site.cut_power(hours)
    site.power_on(board)
    site.machine.run("until systemctl -q is-active sunpost; do sleep 5; done")


def _await_trust(site: Site, source: str, *trusts: str) -> None:
    def reached() -> bool:
        return any(each.boot == site.boot and each.trust in trusts for each in site.stored())

    with site.collector() if source == "collector" else contextlib.nullcontext():
        if source == "time server":
            site.start_time_server()
        _until(f"a record is {' or '.join(trusts)}", reached)


def _await_alarm(site: Site, advice: str) -> None:
    """Records must reach the broker from memory, and `status` must say what to do."""

    def sent_from_memory() -> bool:
        last_stored = max(each.start for each in site.stored())
        return any(from_iso(each["time"]) > last_stored for each in site.sent())

    _until("the broker has a record that is not stored", sent_from_memory)
    actions = [each["action"] for each in site.status()["faults"] if each["kind"] == "storage_failed"]
    assert len(actions) == 1 and advice in actions[0], actions


def _until(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"it never came that {what}"
        time.sleep(10)
