from edge.summary.table import format_table

FAULT = {"kind": "open_string", "subject": "string 2", "severity": "critical", "action": "Bring a fuse."}


def day(date, verdict="clear", ghi=8123.0, faults=()):
    return {
        "date": date,
        "coverage": 0.998,
        "irradiation": {"ghi": ghi, "dni": None},
        "sky": {"verdict": verdict, "reason": "No GHI.", "clearness": None},
        "checks": {"sensors": "ok", "pv": "fault" if faults else "ok", "battery": "not_checked"},
        "faults": [FAULT | {"message": message} for message in faults],
    }


def test_a_row_for_each_day_leaves_out_columns_with_nothing_to_say():
    assert format_table([day("2024-06-20"), day("2024-06-21", "unknown", None)]).splitlines() == [
        "Date        Verdict  Coverage   GHI  Sensors  Array",
        "2024-06-20  clear        100%  8.12  ok       ok",
        "2024-06-21  unknown      100%     -  ok       ok",
        "",
        "2 days: 1 clear, 1 unknown. Irradiation is in kWh/m².",
        "Unknown on 1 day: No GHI.",
    ]


def test_a_lasting_fault_is_listed_once_in_the_words_of_its_last_day():
    lines = format_table(
        [day("2024-06-20", faults=["Low."]), day("2024-06-21", faults=["None."])]
    ).splitlines()
    assert lines[-3:] == [
        "  open_string (string 2), critical, on 2 days from 2024-06-20 to 2024-06-21",
        "    None.",
        "    To do: Bring a fuse.",
    ]
