import os
import re
import subprocess

import pytest

from sim.rigs.commands import SUNPOST_SIM


def test_the_demo_prints_a_week_with_both_faults_and_leaves_only_its_report(tmp_path):
    with subprocess.Popen(
        [SUNPOST_SIM, "demo"], cwd=tmp_path, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as demo:
        output = demo.stdout.read()
    assert demo.returncode == 0 and "SIMULATED" in output
    verdicts = re.findall(r"^2026-06-\d\d +(clear|not clear)", output, re.MULTILINE)
    assert verdicts == ["clear", "not clear"] * 3 + ["clear"]
    faults = re.findall(r"^  (\w+ \(.+?\)), ", output, re.MULTILINE)
    assert faults == ["overcharge (battery)", "open_string (string 2)"]
    assert [each.name for each in tmp_path.iterdir()] == ["demo-report"]
    assert (tmp_path / output.split()[-1]).is_file()
    with pytest.raises(ProcessLookupError):
        os.killpg(demo.pid, 0)
