"""The quantities that a device holds beside those the scenario ties to a channel."""

import math
from collections.abc import Callable

from drivers.config.channel_map import MICROVOLTS
from drivers.config.device import Device
from edge.solar.position import sun_position
from sim.battery import Stage
from sim.world import World

Source = Callable[[float], float]  # from a time to a value

_SENSITIVITY = 10.52  # µV per W/m²
_LONGWAVE = {"lwd": 340.0, "lw_net": -90.0}  # W/m²; the sky has no model of it
_SAME_AS = {
    "global_irradiance": "ghi",
    "diffuse_irradiance": "dhi",
    "direct_irradiance": "dni",
    "raw_diffuse_irradiance": "dhi",
    "raw_direct_irradiance": "dni",
    "load_voltage": "battery_voltage",
    "supply_voltage": "battery_voltage",
    "auxiliary_voltage": "battery_voltage",
    "temp_controller": "temp_battery",
    "energy_charged": "energy_generated",
    "energy_discharged": "energy_used",
}
# A meter can sit anywhere, so these stand in only for the one of its two readings that nobody stores.
_METER = {"voltage": "battery_voltage", "current": "load_current"}
# Bit 0 says that an EPEver is running, and bits 3 and 2 hold its stage.
_EPEVER_STATUS = {Stage.OFF: 1, Stage.FLOAT: 5, Stage.BULK: 9, Stage.ABSORPTION: 9, Stage.EQUALIZE: 13}
_VICTRON_TRACKER = {Stage.OFF: 0, Stage.BULK: 2}  # otherwise 1: limited


def usual_source(
    name: str, device: Device, radiometer: str, world: World, own: Callable[[str, float], float]
) -> Source | None:
    """Known by its name in the built-in profiles. `own` gives the device's other quantities."""
    read, quantity = world.reading, device.quantities[name]
    if quantity.channel in _LONGWAVE:
        return lambda now: _LONGWAVE[quantity.channel or ""]
    if name == "tilt":
        return lambda now: math.hypot(read(f"{radiometer}_tilt_x", now), read(f"{radiometer}_tilt_y", now))
    if "irradiance" in device.quantities and name == "voltage":
        return lambda now: read(radiometer, now) * _SENSITIVITY / MICROVOLTS.get(quantity.unit, 1e3)
    if name in _METER:
        return None if name in device.mapping else lambda now: read(_METER[name], now)
    if name == "power" and {"voltage", "current"} <= set(device.quantities):
        return lambda now: own("voltage", now) * own("current", now)
    if name == "energy":
        on_array = any(each.startswith("pv_") for each in device.measured_channels)
        return lambda now: 1000 * read("energy_generated" if on_array else "energy_used", now)
    of_radiometer = {
        "irradiance": radiometer,
        "raw_irradiance": radiometer,
        "housing_temp": f"{radiometer}_sensor_temp",
    }
    for channel in (of_radiometer.get(name), f"{radiometer}_{name}", _SAME_AS.get(name, name)):
        if channel in world.channels:
            return lambda now: read(channel, now)
    return (_constants(device, world) | _derived(world) | _tracker(world)).get(name)


def _constants(device: Device, world: World) -> dict[str, Source]:
    codes = device.model.model_codes
    return {
        "model_code": lambda now: codes[0] if codes else 0,
        "sensitivity": lambda now: _SENSITIVITY,
        "fan_speed": lambda now: 8000,
        "heater_current": lambda now: 370,
        "satellites": lambda now: 9,
        "latitude": lambda now: world.site.latitude,
        "longitude": lambda now: world.site.longitude,
        "minutes_to_go": lambda now: -1,
    } | dict.fromkeys(
        ("error_code", "battery_status", "high_voltage_alarm", "low_voltage_alarm", "heater_alert"),
        lambda now: 0,
    )


def _derived(world: World) -> dict[str, Source]:
    read, capacity = world.reading, world.scenario.battery.capacity_ah

    def charge_current(now: float) -> float:
        return max(read("battery_current", now) + read("load_current", now), 0)

    def stage(now: float) -> Stage:
        return Stage(round(read("charger_state", now)))

    return {
        "pv_power": lambda now: read("pv_voltage", now) * read("pv_current", now),
        "battery_power": lambda now: read("battery_voltage", now) * read("battery_current", now),
        "load_power": lambda now: read("battery_voltage", now) * read("load_current", now),
        "charge_current": charge_current,
        "charge_power": lambda now: read("battery_voltage", now) * charge_current(now),
        "midpoint_voltage": lambda now: read("battery_voltage", now) / 2,
        "consumed_charge": lambda now: (read("state_of_charge", now) / 100 - 1) * capacity,
        "charger_status": lambda now: _EPEVER_STATUS[stage(now)],
        "tracker_state": lambda now: _VICTRON_TRACKER.get(stage(now), 1),
        "sun_elevation": lambda now: float(sun_position(world.site, now).elevation[0]),
        "sun_azimuth": lambda now: float(sun_position(world.site, now).azimuth[0]),
    }


def _tracker(world: World) -> dict[str, Source]:
    """During the fault `tracker_off` it stands where it stopped. Its azimuth counts from south."""

    def aimed_at(now: float) -> float:
        return next((each.start for each in world.timeline.of_kind("tracker_off") if each.at(now)), now)

    def azimuth(time: float) -> float:
        return float(sun_position(world.site, time).azimuth[0]) - 180

    def elevation(time: float) -> float:
        return float(sun_position(world.site, time).elevation[0])

    return {
        "tracker_mode": lambda now: 3,
        "tracker_azimuth": lambda now: azimuth(aimed_at(now)),
        "tracker_elevation": lambda now: elevation(aimed_at(now)),
        "tracker_target_azimuth": azimuth,
        "tracker_target_elevation": elevation,
    } | dict.fromkeys(("sun_sensor_horizontal", "sun_sensor_vertical"), lambda now: 0)
