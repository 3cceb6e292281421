import subprocess

from sim.rigs.commands import SUNPOST_SIM, wait_for


def test_a_fleet_publishes_plausible_days_for_every_station(mosquitto):
    subscriber = mosquitto.subscribe()
    command = [SUNPOST_SIM, "fleet", "--url", mosquitto.url, "--stations=3", "--days=4", "--to=2026-06-21"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout == "Sent 18 messages for 3 simulated stations.\n"
    wait_for(lambda: len(subscriber.payloads("state")) == 3)
    summaries = subscriber.payloads("summary")
    assert len({(each["station"], each["date"]) for each in summaries}) == 12
    assert all(2500 < each["irradiation"]["ghi"] < 9000 for each in summaries)

    mosquitto.stop()
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1 and "cannot be reached" in result.stderr
