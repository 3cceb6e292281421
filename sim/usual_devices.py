"""The instruments of a scenario that lists none. All are polled, so they keep step with any clock."""

from collections.abc import Collection

from drivers.config.device import Device

_RADIOMETERS = (
    Device(name="global", profile="eko-ms-80s", port="bus", address=62, channels={"irradiance": "ghi"}),
    Device(name="diffuse", profile="eko-ms-80s", port="bus", address=63, channels={"irradiance": "dhi"}),
    Device(name="plane", profile="eko-ms-40s", port="bus", address=64, channels={"irradiance": "poa"}),
    Device(
        name="direct", profile="eko-mc-20", port="bus", baud=19200, address=1, channels={"irradiance": "dni"}
    ),
)
_CONTROLLER = Device(name="controller", profile="epever-tracer", port="controller")
_THERMOMETERS = Device(
    name="thermometers",
    profile="text",
    port="thermometers",
    request="READ\r\n",
    layout="$TEMP,{temp_air},{temp_module}*{checksum}",
)
_MOST_METERS = 16


def usual_devices(irradiance_channels: Collection[str], strings: int) -> tuple[Device, ...]:
    radiometers = [each for each in _RADIOMETERS if each.channels["irradiance"] in irradiance_channels]
    meters = [
        Device(
            name=f"string-{number}",
            profile="pzem-017",
            port="meters",
            address=number,
            channels={"voltage": f"pv_voltage_{number}", "current": f"pv_current_{number}"},
        )
        for number in range(1, strings + 1)
        if 1 < strings <= _MOST_METERS
    ]
    return (*radiometers, _CONTROLLER, *meters, _THERMOMETERS)
