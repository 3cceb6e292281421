import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.contract import Failure, Identity, Sample
from drivers.sdi12.adapter import crc, parse_values
from sim.rigs.bus import Fake, Poller

EKO = {"0MC!": "00001", "0I!": "014EKOINST MS-80S21047062"}
EKO |= {f"0D{page}!": text + crc(text) for page, text in enumerate(["0-1.5", "0+0.01+25.5", "0-0.3+0.2"])}
EKO |= {"0D3!": "0+26.0+11.5" + crc("0+26.0+11.5")}


def answering(replies):
    def answer(received):
        reply = replies.get(received.decode())
        return [(0, reply.encode() + b"\r\n")] if reply else []

    return answer


def device(**keys):
    return {"profile": "eko-sdi12", "port": "tty", "timeout_seconds": 0.2} | keys


@pytest.mark.parametrize(
    ("text", "check"),
    [("0+3.14", "OqZ"), ("0+3.14+2.718", "IWO"), ("0+3.14+2.718+1.414", "Ipz"), ("0+7.77+8.88+9.99", "IvW")],
)
def test_the_crc_matches_the_specification(text, check):
    assert crc(text) == check


@given(st.text(st.characters(max_codepoint=255)) | st.text("0+-.19"), st.booleans())
def test_garbage_gives_numbers_or_nothing(line, with_crc):
    assert all(abs(number) < 1e7 for number in parse_values(line, with_crc) or [])


def test_an_eko_sensor_gives_the_diagnostics_it_does_not_announce(tmp_path):
    with Fake(tmp_path / "tty", answering(EKO)), Poller(tmp_path, device(timeout_seconds=5)) as poller:
        sample, identity = poller.poll()
        assert poller.poll() == [Sample("d0", {"ghi": -1.5})]
    diagnostics = {"ghi_sensor_temp": 25.5, "ghi_tilt_x": -0.3, "ghi_tilt_y": 0.2, "ghi_inner_humidity": 11.5}
    assert sample.values == {"ghi": -1.5} | diagnostics
    assert identity == Identity("d0", "14EKOINST MS-80S21047062")


def test_missing_diagnostics_do_not_cost_the_irradiance(tmp_path):
    replies = {command: EKO[command] for command in ("0MC!", "0D0!")}
    with Fake(tmp_path / "tty", answering(replies)), Poller(tmp_path, device()) as poller:
        assert poller.until(Sample).values == {"ghi": -1.5}


def test_a_bad_crc_is_asked_again_and_never_stored(tmp_path):
    turns = itertools.cycle([b"-9.5", b"-1.5"])

    def answer(received):
        replies = answering(EKO)(received)
        if received == b"0D0!":
            return [(0, received + b"\0" + replies[0][1].replace(b"-1.5", next(turns)))]
        return replies

    with Fake(tmp_path / "tty", answer), Poller(tmp_path, device(timeout_seconds=5)) as poller:
        poller.poll(3)
    assert poller.values("ghi") == [-1.5] * 3


def test_a_long_measurement_spans_polls_and_ends_when_the_sensor_says(tmp_path):
    plain = answering({"aD0!": "a+1.5-2", "aD1!": "a+3"})

    def answer(received):
        return [(0, b"a9993\r\n"), (0.3, b"a\r\n")] if received == b"aM!" else plain(received)

    keys = device(profile="sdi12", address="a", crc=False, channels={"value_2": "temp_air", "value_3": "x"})
    with Fake(tmp_path / "tty", answer) as fake, Poller(tmp_path, keys) as poller:
        assert poller.until(Sample).values == {"temp_air": -2, "x": 3}
    assert fake.received.startswith(b"aM!aD0!aD1!")


def test_fewer_values_than_announced_are_refused(tmp_path):
    replies = EKO | {"0MC!": "00002", "0D1!": "0" + crc("0")}
    with Fake(tmp_path / "tty", answering(replies)), Poller(tmp_path, device()) as poller:
        poller.reason("spoilt")
    assert poller.values("ghi") == []


def test_a_dead_neighbour_is_named_and_backed_off_from(tmp_path):
    dead = device(address=1, channels={"irradiance": "poa"}, timeout_seconds=0.02)
    with (
        Fake(tmp_path / "tty", answering(EKO)) as fake,
        Poller(tmp_path, dead, device(timeout_seconds=5)) as poller,
    ):
        assert "no reply from SDI-12 address 1" in poller.until(Failure).reason
        poller.poll(39)
    assert len(poller.values("ghi")) == 40
    assert fake.received.count(b"1MC!") < 12


def generic(address=0, **keys):
    return device(profile="sdi12", address=address, crc=False, timeout_seconds=5) | keys


def test_one_sensor_answers_several_commands(tmp_path):
    pages = {b"0M!": "0+1.5", b"0M1!": "0+2.5+3.5", b"0C3!": "0" + "+1" * 11 + "+4.5"}
    replies, last = {"0M!": "00001", "0M1!": "00002", "0C3!": "000012", "0R7!": "0+9-5.5"}, []

    def answer(received):
        last.append(received)
        return answering(replies | {"0D0!": pages.get(last[-2:][0]), "0I!": EKO["0I!"]})(received)

    channels = {"value_1": "a", "M1_2": "b", "C3_12": "c", "R7_2": "d"}
    with Fake(tmp_path / "tty", answer), Poller(tmp_path, generic(channels=channels)) as poller:
        assert poller.poll()[0].values == {"a": 1.5, "b": 3.5, "c": 4.5, "d": -5.5}


def test_concurrent_sensors_all_start_before_any_is_collected(tmp_path):
    replies = {
        f"{n}{ask}!": f"{n}{reply}"
        for n in "012"
        for ask, reply in (("C", "00101"), ("D0", f"+{n}"), ("I", "14ACME    X"))
    }
    sensors = [generic(n, command="C", channels={"value_1": f"c{n}"}) for n in range(3)]
    with Fake(tmp_path / "tty", answering(replies)) as fake, Poller(tmp_path, *sensors) as poller:
        samples = [each.values for each in poller.poll() if isinstance(each, Sample)]
    assert samples == [{"c0": 0}, {"c1": 1}, {"c2": 2}]
    assert fake.received.startswith(b"0C!1C!2C!0D0!")


def test_a_long_concurrent_measurement_holds_up_no_other_sensor(tmp_path):
    replies = EKO | {"1C!": "199901", "0RC0!": "0+812.3" + crc("0+812.3")}
    sensors = generic(1, command="C", channels={"value_1": "x"}), device(command="R0", timeout_seconds=5)
    with Fake(tmp_path / "tty", answering(replies)) as fake, Poller(tmp_path, *sensors) as poller:
        poller.poll(5)
    assert (poller.values("ghi"), fake.received.count(b"1C!"), b"D" in fake.received) == (
        [812.3] * 5,
        1,
        False,
    )


def test_a_late_reply_to_one_continuous_command_is_not_anothers(tmp_path):
    plain, held = answering({"0!": "0", "0R1!": "0+1", "0R2!": "0+2", "0I!": EKO["0I!"]}), []

    def answer(received):
        if received == b"0R2!" and not held:
            held.append(plain(received))
            return []
        late, held[:] = (held[0], [[]]) if held else ([], [])
        return late + plain(received)

    keys = generic(channels={"R1_1": "a", "R2_1": "b"}, timeout_seconds=0.2)
    with Fake(tmp_path / "tty", answer), Poller(tmp_path, keys) as poller:
        poller.until(Sample, lambda sample: "b" in sample.values)
    assert (set(poller.values("a")), set(poller.values("b"))) == ({1}, {2})
