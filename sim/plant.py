"""Array, controller, load and battery together, a day at a time."""

from dataclasses import dataclass

import numpy as np

from edge.core.series import Floats
from edge.solar.position import Sun
from edge.solar.tilt import cos_incidence
from sim.array import ArrayDay, ArrayInputs
from sim.battery import Bank, Charge, Duty, Supply
from sim.faults import Timeline
from sim.scenario import Scenario
from sim.weather import Channels, usual_temperature

_CONVERTER_EFFICIENCY = 0.96
# Healthy strings sit a few per cent under their datasheet, and no two alike.
_MEAN_GAIN, _GAIN_SPREAD = 0.97, 0.012
_GLASS_REFLECTION = 0.05  # b0 of ASHRAE's incidence angle modifier
_FAIMAN_STILL, _FAIMAN_WIND = 25.0, 6.84  # heat loss in W/m² per K, and per m/s on top
_MODULE_LAG_SECONDS = 420.0
_FIRST_LIGHT = 1.0  # W/m²
_PWM_KNOTS = np.linspace(0.8, 1.5, 15)  # battery voltages, over the nominal one


@dataclass(frozen=True)
class PlantState:
    charge: Charge
    generated: float = 0.0  # kWh since the scenario began
    used: float = 0.0


class Plant:
    def __init__(self, scenario: Scenario, timeline: Timeline, seconds: float) -> None:
        self._scenario, self._timeline, self._seconds = scenario, timeline, seconds
        self._bank = Bank(scenario.battery, timeline)
        random = np.random.default_rng(scenario.seed)
        self._gains = random.normal(_MEAN_GAIN, _GAIN_SPREAD, scenario.array.strings)
        self.first_state = PlantState(Charge(scenario.state_of_charge / 100))

    def run(
        self, number: int, times: Floats, sun: Sun, weather: Channels, state: PlantState
    ) -> tuple[Channels, PlantState]:
        """The true values of the day with this number, and the state that it leaves."""
        scenario = self._scenario
        temp_module, temp_battery = (
            self._module_temperature(weather),
            self._battery_temperature(times, weather),
        )
        light = self._through_glass(sun, weather)
        lit = light > _FIRST_LIGHT
        exposure = ArrayInputs(times[lit], light[lit], temp_module[lit])
        shared = scenario.controller != "mppt_per_string"
        array = ArrayDay(scenario.array, self._gains, exposure, self._timeline, shared)
        switching = times // 60 % 60 < scenario.load.step_minutes
        watts = scenario.load.watts + scenario.load.step_watts * switching
        duty = Duty(number, times, self._seconds, watts, temp_battery, self._supply(array, lit))
        battery = self._bank.run(duty, state.charge)

        volts, amperes = np.zeros((2, scenario.array.strings, len(times)))
        if scenario.controller == "pwm":
            volts[:, lit], amperes[:, lit] = array.switched(battery.voltage[lit], battery.share_used[lit])
        else:
            volts[:, lit], amperes[:, lit] = array.tracked(battery.share_used[lit])
        to_kwh = self._seconds / 3.6e6
        harvest = battery.voltage * (battery.current + battery.load_current)
        channels = _array_channels(volts, amperes) | {
            "temp_module": temp_module,
            "temp_battery": temp_battery,
            "battery_voltage": battery.voltage,
            "battery_current": battery.current,
            "load_current": battery.load_current,
            "state_of_charge": 100 * battery.state,
            "charger_state": battery.stage,
            "energy_generated": state.generated + np.cumsum(harvest) * to_kwh,
            "energy_used": state.used + np.cumsum(battery.voltage * battery.load_current) * to_kwh,
        }
        return channels, PlantState(
            battery.end, channels["energy_generated"][-1], channels["energy_used"][-1]
        )

    def _supply(self, array: ArrayDay, lit: np.ndarray) -> Supply:
        if self._scenario.controller != "pwm":
            power = np.zeros(len(lit))
            power[lit] = array.best_power() * _CONVERTER_EFFICIENCY
            watts = power.tolist()
            return lambda step, volts: watts[step] / volts
        knots = _PWM_KNOTS * self._scenario.battery.nominal_voltage
        amperes = np.zeros((len(lit), len(knots)))
        amperes[lit] = array.current(knots[:, None] * np.ones(lit.sum())).T
        return lambda step, volts: float(np.interp(volts, knots, amperes[step])) if lit[step] else 0.0

    def _through_glass(self, sun: Sun, weather: Channels) -> Floats:
        array = self._scenario.array
        facing = np.maximum(cos_incidence(sun, array.tilt, array.azimuth), 1e-3)
        reflected = np.minimum(_GLASS_REFLECTION * (1 / facing - 1), 1)
        return np.maximum(weather["poa"] - np.maximum(weather["dni"], 0) * facing * reflected, 0)

    def _module_temperature(self, weather: Channels) -> Floats:
        heating = np.maximum(weather["poa"], 0) / (
            _FAIMAN_STILL + _FAIMAN_WIND * np.abs(weather["wind_speed"])
        )
        memory = np.exp(-np.arange(0, 5 * _MODULE_LAG_SECONDS, self._seconds) / _MODULE_LAG_SECONDS)
        return weather["temp_air"] + np.convolve(heating, memory / memory.sum())[: len(heating)]

    def _battery_temperature(self, times: Floats, weather: Channels) -> Floats:
        """In its box it is a little warmer than the air, and follows less than half of the day's swing."""
        usual = usual_temperature(self._scenario.station, times)
        return (
            usual
            + 2
            + 0.4 * (weather["temp_air"] - usual)
            + self._timeline.sizes("battery_temperature", times)
        )


def _array_channels(volts: Floats, amperes: Floats) -> Channels:
    current = amperes.sum(axis=0)
    # With a tracker for each string, the array's voltage is the one that gives its power.
    voltage = np.where(
        current > 0, (volts * amperes).sum(axis=0) / np.maximum(current, 1e-12), volts.max(axis=0)
    )
    channels = {"pv_voltage": voltage, "pv_current": current}
    for index in range(len(volts)):
        channels |= {f"pv_voltage_{index + 1}": volts[index], f"pv_current_{index + 1}": amperes[index]}
    return channels
