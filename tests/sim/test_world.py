import numpy as np
import pytest

from drivers.common.errors import InputError
from edge.solar.position import sun_position
from sim.rigs.bench import MIDNIGHT, NOON, fault, world
from sim.scenario import parse_scenario
from sim.world import World

HUNGRY = "state_of_charge = 40\nnoise = 0\n"  # the battery takes all that the array gives
MIDDAY = slice(660, 780)


def battery(chemistry):
    return f"battery = {{ chemistry = '{chemistry}', nominal_voltage = 12, capacity_ah = 100 }}"


def station(latitude, longitude):
    return f"station = {{ id = 'a', latitude = {latitude}, longitude = {longitude} }}\n"


def first_day(text="", **options):
    return world(text, **options).day(0).shown


def test_a_seed_gives_the_same_day_whichever_is_asked_for_first():
    forwards, backwards, other = (world(f"seed = {seed}", skies="") for seed in (1, 1, 2))
    backwards.day(9)
    for channel, values in forwards.day(2).shown.items():
        assert np.array_equal(values, backwards.day(2).shown[channel])
    assert not np.array_equal(forwards.day(2).shown["ghi"], other.day(2).shown["ghi"])


def test_the_skies_differ_as_their_names_say_and_their_components_close():
    simulated = world("noise = 0", skies='"clear", "broken", "overcast"')
    clear, broken, overcast = (simulated.day(number).shown for number in range(3))
    assert clear["ghi"].sum() > broken["ghi"].sum() > 2 * overcast["ghi"].sum()
    assert np.abs(np.diff(broken["ghi"])).max() > 100 > 10 > np.abs(np.diff(clear["ghi"])).max()
    sun = sun_position(simulated.site, simulated.day(1).starts + 30)
    assert broken["ghi"] == pytest.approx(broken["dni"] * sun.cos_zenith + broken["dhi"])


def test_a_minute_of_readings_averages_to_its_record():
    simulated, start = world(), NOON // 60 * 60
    readings = [simulated.reading("ghi", start + second) for second in range(60)]
    assert np.std(readings) > 0.05
    assert np.mean(readings) == pytest.approx(simulated.means(["ghi"], start, 60, 1)["ghi"].item())


def test_one_second_records_show_the_same_weather():
    station = "[station]\nid = 'a'\nlatitude = 32.38\nlongitude = 3.81\naltitude = 450\nrecord_seconds = 1"
    fine, coarse = first_day(station, skies='"broken"'), first_day(skies='"broken"')
    assert len(fine["ghi"]) == 86_400
    assert fine["ghi"].mean() == pytest.approx(coarse["ghi"].mean(), rel=0.005)


def test_the_array_gives_what_pvlib_expects_of_its_datasheet():
    from pvlib import pvsystem
    from pvlib.ivtools.sdm import fit_desoto

    day = first_day(HUNGRY)
    fit, _ = fit_desoto(17.4, 1.75, 21.6, 1.9, 1.9 * 0.0006, 21.6 * -0.0035, 36, root_kwargs={"method": "lm"})
    keys = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s")
    curve = pvsystem.calcparams_desoto(day["poa"][MIDDAY], day["temp_module"][MIDDAY], *map(fit.get, keys))
    expected = 8 * 0.97 * pvsystem.max_power_point(*curve)["p_mp"]
    assert (day["pv_voltage"] * day["pv_current"])[MIDDAY] == pytest.approx(expected, rel=0.025)


@pytest.mark.parametrize("controller", ["mppt", "mppt_per_string"])
def test_energy_is_conserved_also_while_the_controller_curtails(controller):
    day = first_day(f'noise = 0\ncontroller = "{controller}"' + fault("shading", modules=1, hours=[9, 15]))
    taken = day["battery_voltage"] * (day["battery_current"] + day["load_current"])
    assert 0.96 * day["pv_voltage"] * day["pv_current"] == pytest.approx(taken, abs=0.5)


def test_a_full_battery_moves_the_array_towards_open_circuit():
    hungry, full = first_day(HUNGRY), first_day("state_of_charge = 100")
    assert (full["pv_voltage"][MIDDAY] > 1.05 * hungry["pv_voltage"][MIDDAY]).all()
    assert full["pv_current"][MIDDAY].mean() < 0.3 * hungry["pv_current"][MIDDAY].mean()


def test_pwm_ties_the_array_to_the_battery():
    day = first_day(HUNGRY + 'controller = "pwm"')
    assert day["pv_voltage"][MIDDAY] == pytest.approx(day["battery_voltage"][MIDDAY])
    assert day["pv_current"][MIDDAY] == pytest.approx(
        (day["battery_current"] + day["load_current"])[MIDDAY], rel=0.02
    )


@pytest.mark.parametrize(
    ("kind", "voltage", "current", "neighbour"),
    [
        ("open_string", 0, 0, 1),
        ("short_circuit", 0.75, 1, 1),
        ("shading", 0.97, 0.4, 1),
        ("degradation", 0.83, 0.94, 1),
        ("pv_soiling", 1, 0.8, 0.8),
        ("pv_outage", 0, 0, 0),
    ],
)
def test_an_array_fault_has_its_signature(kind, voltage, current, neighbour):
    text = HUNGRY + 'controller = "mppt_per_string"'
    healthy, faulty = first_day(text), first_day(text + fault(kind))
    ratios = [
        faulty[name][720] / healthy[name][720] for name in ("pv_voltage_1", "pv_current_1", "pv_current_2")
    ]
    assert ratios == pytest.approx([voltage, current, neighbour], abs=0.03)


def test_a_fault_keeps_to_its_days_and_hours():
    simulated = world(fault("open_string", start='"1d"', end="2026-06-23", hours=[9, 11]))
    open_minutes = [
        np.flatnonzero(simulated.day(n).true["pv_current_1"][420:1000] == 0) + 420 for n in range(3)
    ]
    assert [each.tolist() for each in open_minutes] == [[], list(range(540, 660)), []]


@pytest.mark.parametrize(
    ("chemistry", "absorption", "floating"),
    [("agm", 14.4, 13.8), ("flooded", 14.6, 13.8), ("lifepo4", 14.4, 13.6)],
)
def test_the_controller_goes_through_bulk_absorption_and_float(chemistry, absorption, floating):
    day = first_day("noise = 0\n" + battery(chemistry))
    shift = -0.018 * (day["temp_battery"] - 25) * (chemistry != "lifepo4")
    stages = day["charger_state"]
    assert list(dict.fromkeys(stages)) == [0, 3, 4, 5]
    assert np.median((day["battery_voltage"] - shift)[stages == 4]) == pytest.approx(absorption, abs=0.01)
    assert np.median((day["battery_voltage"] - shift)[stages == 5]) == pytest.approx(floating, abs=0.01)


def test_a_full_battery_has_forgotten_how_empty_it_was():
    shallow, deep = (first_day(f"noise = 0\nstate_of_charge = {share}") for share in (98, 90))
    assert deep["battery_voltage"][-100] == pytest.approx(shallow["battery_voltage"][-100], abs=0.005)


def test_a_flooded_battery_is_equalised_once_a_month():
    simulated = world(battery("flooded"))
    assert [number for number in range(31) if simulated.day(number).true["battery_voltage"].max() > 14.8] == [
        29
    ]


def test_the_load_is_cut_off_before_the_battery_is_flat():
    day = world("state_of_charge = 30", skies='"overcast"').day(3).true
    assert (day["load_current"] == 0).any() and day["battery_voltage"].min() > 11.5


def test_each_battery_fault_has_its_signature():
    def day(kind=None, number=0):
        return world("noise = 0" + (fault(kind) if kind else "")).day(number).shown

    def night_step(values):
        step = np.argmin(np.diff(values["battery_current"][:200]))
        return np.diff(values["battery_voltage"])[step]

    def drawn(values):
        return values["state_of_charge"][0] - values["state_of_charge"][200]

    healthy = day()
    assert night_step(day("internal_resistance")) == pytest.approx(2 * night_step(healthy), rel=0.05)
    assert drawn(day("capacity_fade")) == pytest.approx(drawn(healthy) / 0.6, rel=0.02)
    assert (day("overcharge", 1)["battery_voltage"] > 15.5).sum() > 120
    assert day("undercharge", 5)["battery_voltage"].max() < 13
    assert day("deep_discharge")["battery_voltage"].min() < 11
    assert day("battery_temperature")["temp_battery"].min() > 50


def test_sensor_faults_change_what_is_shown_and_not_what_is_true():
    def day(kind, **keys):
        return world("noise = 0" + fault(kind, hours=[10, 14], **keys)).day(0)

    true = world("noise = 0").day(0).true
    assert np.array_equal(day("sensor_soiling").true["ghi"], true["ghi"])
    assert day("sensor_soiling").shown["ghi"][MIDDAY] == pytest.approx(0.92 * true["ghi"][MIDDAY])
    assert day("closure", channel='"dni"').shown["dni"][MIDDAY] == pytest.approx(1.2 * true["dni"][MIDDAY])
    assert set(day("sensor_stuck").shown["ghi"][MIDDAY]) == {true["ghi"][600]}
    assert day("sensor_range").shown["ghi"][MIDDAY] == pytest.approx(true["ghi"][MIDDAY] + 2000)
    stopped = day("tracker_off").shown
    assert not stopped["dni"][MIDDAY].any() and np.array_equal(stopped["dhi"][MIDDAY], true["ghi"][MIDDAY])
    tilted = day("sensor_tilt").shown
    assert tilted["ghi_tilt_x"][720] == 5 and tilted["ghi"][610] > true["ghi"][610] + 20
    assert day("sensor_humidity").shown["ghi_humidity_alert"].sum() == 240
    assert day("clock_offset").shown["ghi"][660] == true["ghi"][600]


@pytest.fixture
def replay(tmp_path):
    rows = [
        f"2020-03-01T{hour:02}:{minute:02}:00Z,{hour * 10 + minute / 100}"
        for hour in (9, 11)
        for minute in range(0, 60, 5)
    ]
    (tmp_path / "measured.csv").write_text("\n".join(["time_utc,ghi", *rows]))
    return f"weather.replay = '{tmp_path}/measured.csv'\n" + station(10, 0)


def test_a_replay_shows_the_files_values_unchanged_and_its_gaps(replay):
    simulated = World(parse_scenario(replay), MIDNIGHT)
    assert (str(simulated.first_date), simulated.days) == ("2020-03-01", 1)
    assert simulated.reading("ghi", simulated.start + 9 * 3600 + 7 * 60 + 13) == pytest.approx(90.05)
    assert np.isnan(simulated.reading("ghi", simulated.start + 10.5 * 3600))
    assert np.isfinite(simulated.day(0).shown["battery_voltage"]).all()
    assert {"direct", "diffuse"}.isdisjoint(each.name for each in simulated.scenario.devices)


def test_a_start_after_the_replay_is_refused(replay):
    with pytest.raises(InputError, match="ends on 2020-03-01"):
        World(parse_scenario("start = 2021-01-01\n" + replay), MIDNIGHT)


@pytest.mark.parametrize("start", ["2026-06-21", "2026-12-21"])
@pytest.mark.parametrize("controller", ["mppt", "pwm"])
def test_polar_night_and_midnight_sun_give_numbers(start, controller):
    text = f"start = {start}\ncontroller = '{controller}'\n" + station(-80, 179)
    assert all(np.isfinite(values).all() for values in first_day(text + fault("shading")).values())
