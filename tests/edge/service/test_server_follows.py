"""The real service, with the collector behind a real broker."""

from edge.service.clock_file import ClockFile
from sim.rigs.network import Server


def test_the_server_follows_when_a_time_server_corrects_an_assumed_clock(make_rig, mosquitto, tmp_path):
    def before(config):
        config.write_text(config.read_text() + "\nrecords = true\n")
        clock = ClockFile(tmp_path / "clock")
        clock.synchronised, clock.error = False, -1800

    def readings():
        rows = rig.service.query("SELECT start, channel, mean FROM readings")
        return {(start, channel): mean for start, channel, mean in rows}

    server = Server(mosquitto, str(tmp_path / "network.db"))
    server.start()
    try:
        rig = make_rig(station="sample_seconds = 60", url=mosquitto.url, before=before)
        rig.run(75 * 60)
        wrong = rig.service.wait_for(lambda: server.readings() == readings() and readings())
        rig.clock.synchronised, rig.clock.error = True, 0
        rig.run(120)
        rig.service.wait_for(lambda: min(readings())[0] == min(wrong)[0] + 1800)
        rig.service.wait_for(lambda: server.readings() == readings())
    finally:
        server.stop()
