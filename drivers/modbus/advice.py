"""What to tell a technician about a Modbus device that gives no reading."""

from drivers.config.device import Device
from drivers.modbus.frames import Request

_EXCEPTIONS = {
    1: "no such function",
    2: "no such register",
    3: "wrong length",
    4: "device failure",
    6: "busy",
}


def unanswered(device: Device, where: str, garbled: bool, late: bool) -> str:
    source = f"address {device.bus_address} on {where}"
    if garbled:
        return (
            f"only spoilt replies from {source}. Check baud and parity, the A and B wires, the termination, "
            "and that no two devices have this address."
        )
    if late:
        return (
            f"{source} answers, but not within {device.model.timeout_seconds:g} s or not to every request. "
            "Raise timeout_seconds, set pause_seconds = 0.05, and check the profile."
        )
    hint = device.model.hint or "Check the address, the line settings, the power and the A and B wires."
    return f"no reply from {source}. {hint} Try: sunpost scan {device.port}"


def refused(device: Device, request: Request, code: int) -> str:
    remedy = f"It may be another model than the profile's. Try: sunpost scan {device.port}"
    return (
        f"address {request.unit} refuses register {request.start} with exception {code} "
        f"({_EXCEPTIONS.get(code, 'unknown')}). {remedy if code <= 3 else 'If it lasts, cycle its power.'}"
    )


def swapped(device: Device) -> str:
    other = "high_first" if device.model.word_order == "low_first" else "low_first"
    return f'its numbers make sense only with the word order swapped. Set word_order = "{other}".'


def no_value(device: Device) -> str:
    return (
        f"address {device.bus_address} answers, but its reading is void, an error code or no number. "
        "Check the profile and the sensor's cable, then cycle its power."
    )


def other_model(device: Device, description: str, profile: str | None) -> str:
    remedy = f'Set profile = "{profile}"' if profile else "Write a profile for it"
    return (
        f"address {device.bus_address} answers as another model ({description}), so its readings are not "
        f"stored. {remedy}, or check the address. If the profile is right, set verify_model = false."
    )


def second_master(device: Device) -> str:
    return (
        f"address {device.bus_address} sends replies that were not asked for, and cannot be told from the "
        "true ones. Check whether another program reads it through the same gateway, and stop that."
    )
