"""A device's serial number, calibration date and sensitivity, from what its registers hold."""

import datetime
from collections.abc import Mapping

from drivers.contract import Identity

DIAGNOSTIC_SECONDS = 60.0
IDENTITY_SECONDS = 300.0

_CALIBRATION_YEARS = range(1980, 2200)


def identity(device: str, values: Mapping[str, float | str]) -> Identity:
    serial_number, sensitivity = values.get("serial_number"), values.get("sensitivity")
    return Identity(
        device,
        f"{serial_number:.0f}" if isinstance(serial_number, float) else serial_number,
        calibration_date(values.get("calibration_date")),
        round(sensitivity, 4) if isinstance(sensitivity, float) else None,
    )


def calibration_date(number: float | str | None) -> datetime.date | None:
    """From the decimal number YYYYMMDD."""
    if not isinstance(number, float) or int(number) // 10_000 not in _CALIBRATION_YEARS:
        return None
    try:
        return datetime.date.fromisoformat(str(int(number)))
    except ValueError:
        return None
