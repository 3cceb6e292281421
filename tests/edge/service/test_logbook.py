"""Changes of instrument and of scale enter the logbook by themselves."""

import json

from sim.rigs.commands import sunpost

ANALOG = """
[[device]]
name = "box"
profile = "eko-mc-20"
port = "bus"
address = 7
timeout_seconds = 5
channels = { voltage = { channel = "ghi", sensitivity = 7.14 } }
"""


def entries(rig):
    lines = sunpost("log", "list", "--json", "--config", rig.config).stdout.splitlines()
    return sorted(
        (each["kind"], each["subject"], each["note"].partition(": ")[2]) for each in map(json.loads, lines)
    )


def restart_with(rig, old, new):
    rig.service.stop()
    assert old in rig.config.read_text()
    rig.config.write_text(rig.config.read_text().replace(old, new))
    rig.service.start()
    rig.run(120)


def test_an_analog_sensors_changes_are_entered_once_and_its_calibration_falls_due(make_rig):
    rig = make_rig(scenario=ANALOG)
    rig.run(120)
    restart_with(rig, "sensitivity = 7.14", 'sensitivity = 7.14, serial_number = "A1"')
    restart_with(rig, "sensitivity = 7.14", "sensitivity = 7.2, scale = 2")
    restart_with(rig, '"A1"', '"B2", calibrated = 2019-03-14')
    restart_with(rig, "B2", "B2")
    rig.service.stop()
    assert entries(rig) == [
        ("calibrated", "box/ghi", "the sensitivity went from 7.14 to 7.2."),
        ("calibrated", "ghi", "the scale went from 1 to 2."),
        ("replaced", "box/ghi", "the serial number went from A1 to B2."),
    ]
    sunpost("reprocess", "--config", rig.config)
    (summary,) = map(
        json.loads, sunpost("export", "--summaries", "--json", "--config", rig.config).stdout.splitlines()
    )
    # It is a notice on the day of the swap.
    assert [(each["kind"], each["subject"]) for each in summary["notices"]] == [
        ("calibration_due", "box/ghi")
    ]
