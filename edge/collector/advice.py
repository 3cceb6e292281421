"""What to do about each kind of fault, and what to bring.

A station words its own `action`, which can be more exact, so that comes first. This table fills in what
it leaves out. Stations upgrade at other times than the collector, so any other kind may arrive too.
"""

import re
from typing import NamedTuple

SILENT = "station_silent"  # the collector's own finding
DUPLICATE_ID = "duplicate_id"  # either end may find it


class Advice(NamedTuple):
    action: str
    bring: str


_CLEANING = "distilled water and a soft cloth"
_LAPTOP = "a laptop; no parts"
_CARD = "a laptop and a new SD card"

UNKNOWN = Advice(
    "Look the fault up on the station, with: sunpost status",
    "the usual kit: a laptop, a multimeter, fuses, cables, a spirit level and cleaning things",
)

ADVICE = {
    SILENT: Advice(
        "Check the SIM's credit and the carrier first. On site, check the battery, the fuse, the modem and "
        "the computer. If only the link is down, the station is still logging.",
        "a multimeter, fuses, a charged battery, a modem with its SIM, and a prepared SD card",
    ),
    DUPLICATE_ID: Advice(
        "Find the computer with the copied card, and give it an id and a login of its own.",
        "a laptop and a prepared SD card",
    ),
    # The array
    "open_string": Advice(
        "Check the string's fuse, connectors and cable.", "fuses, connectors, a clamp meter"
    ),
    "short_circuit": Advice("Measure each module's open-circuit voltage.", "a module and bypass diodes"),
    "degradation": Advice("Look for a corroded or hot joint.", "connectors, cable and a module"),
    "shading": Advice("Look for what shades or covers the modules.", "pruning shears and a brush"),
    "pv_soiling": Advice("Clean the modules.", "water and a soft brush"),
    "pv_outage": Advice("Check the breaker, fuse, cable and controller.", "fuses and a controller"),
    # The battery
    "overcharge": Advice("Check the controller's battery type and set-points.", "a controller"),
    "deep_discharge": Advice("Shed load, and check the array.", "a charger or a charged battery"),
    "battery_temperature": Advice(
        "Shade and ventilate the battery box, or insulate it.", "a thermometer, and shading or insulation"
    ),
    "undercharge": Advice("Check the array, the load and the set-points.", "a charger, or more modules"),
    "running_down": Advice("Shed load, and clean and check the array.", "a charger or a charged battery"),
    "failed_cell": Advice("Replace the battery.", "a new battery"),
    "internal_resistance": Advice("Clean and tighten the terminals.", "spanners and a new battery"),
    "capacity_fade": Advice("Replace the battery.", "a new battery"),
    # The sensors
    "device_silent": Advice("Check its power, connector and cable.", "a spare cable and adapter"),
    "sensor_range": Advice("Check its unit, sensitivity and wiring.", "a multimeter and a spare sensor"),
    "sensor_stuck": Advice("Look for a cover or a broken wire.", "a spare sensor"),
    "closure": Advice("Clean, level and aim the three radiometers.", f"a spirit level, {_CLEANING}"),
    "tracker_off": Advice("Check the tracker's power, clock and cables.", "a fuse and a spirit level"),
    "diffuse_unshaded": Advice("Set the shade ring or ball again.", "hex keys and the ring's table"),
    "sensors_swapped": Advice("Put each cable or address back on its channel.", "a laptop and cable labels"),
    "sensor_shaded": Advice("Remove what shades the sensor.", "pruning shears, tools and a camera"),
    "sensor_drift": Advice("Compare it with a reference, and have it calibrated.", "a calibrated spare"),
    "clock_offset": Advice("Check the longitude and time zone, then the clock.", _LAPTOP),
    "sensor_soiling": Advice("Clean its dome or window.", _CLEANING),
    "sensor_tilt": Advice("Level it, and tighten its mount.", "a spirit level and spanners"),
    "sensor_humidity": Advice("Renew the desiccant.", "desiccant, or a spare sensor"),
    "calibration_due": Advice("Send it for calibration.", "a calibrated spare"),
    # The station's computer
    "storage_failed": Advice("Free some disk space. Do not restart the station.", _CARD),
    "records_lost": Advice("Free some disk space. Do not restart the station.", _CARD),
    "disk_low": Advice("Free some space, or set keep_days.", "a larger SD card"),
    "database_corrupt": Advice("Move the file that was set aside off the station.", _CARD),
    "clock_unset": Advice("Let the station reach a time server.", "a laptop, and a battery for its clock"),
    "analysis_failed": Advice("Read the service's log, then run: sunpost reprocess", _LAPTOP),
}

_BRING = re.compile(r"\bBring ([^.]+)\.?")


def advise(kind: str | None, action: str | None) -> Advice:
    """`action` is the station's own."""
    known = ADVICE.get(kind or "", UNKNOWN)
    named = _BRING.search(action or "")
    return Advice(action or known.action, named[1] if named else known.bring)
