"""Whether a port keeps up with `sample_seconds`, and what to say if not."""

import math

from drivers.config.device import Device

SLOW_SHARE = 1.2  # of `sample_seconds`; a port this slow loses one sample in six


def pace_advice(device: Device, seconds: float, sample_seconds: float) -> str:
    remedy = "raise the baud rate, or move devices to another port"
    if device.model.protocol == "sdi12":
        remedy = 'or measure the sensors at the same time with command = "C"'
    return (
        f"gives a sample only every {seconds:.1f} s, though sample_seconds is {sample_seconds:g}: "
        f"its port is too slow. Set sample_seconds to {math.ceil(seconds)} or more, {remedy}."
    )
