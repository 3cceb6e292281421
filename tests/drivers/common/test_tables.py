from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import pytest

from drivers.common import tables
from drivers.common.errors import InputError
from drivers.common.tables import Range


@dataclass(frozen=True)
class Part:
    name: str
    kind: Literal["flooded", "gel"] = "gel"


@dataclass(frozen=True)
class Whole:
    tilt: Annotated[float, Range(0, 90)]
    count: int = 1
    file: Path = Path("default.db")
    part: tuple[Part, ...] = ()


def load(folder, content):
    path = folder / "whole.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return tables.load(Whole, path)


def test_reads_nested_tables_and_resolves_paths_beside_the_file(tmp_path):
    whole = load(tmp_path, 'tilt = 30\n[[part]]\nname = "a"')
    assert whole == Whole(30.0, 1, tmp_path / "default.db", (Part("a"),))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_reads_a_file_however_an_editor_saved_it(tmp_path, encoding):
    text = 'tilt = 30  # °\r\n[[part]]\r\nname = "Ghardaïa"\r\n'
    assert load(tmp_path, text.encode(encoding)).part == (Part("Ghardaïa"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tlit = 3", 'unknown key "tlit". Did you mean "tilt"?'),
        ("", '"tilt" is missing'),
        ("tilt = 91", "tilt: 91 is out of range. Use a value from 0 to 90."),
        ("tilt = nan", "tilt: must be a number"),
        ("tilt = true", "tilt: must be a number"),
        ('tilt = "3"', "tilt: must be a number"),
        ("tilt = 3\ncount = 1.5", "count: must be a whole number"),
        ("tilt = 3\ncount = 3,5", "line 2"),
        ('tilt = 3\n[part]\nname = "a"', "double brackets"),
        (
            'tilt = 3\n[[part]]\nname = "a"\nkind = "Flooded"',
            'part "a": kind: "Flooded" is not known. Did you',
        ),
        ("#" * 2_000_000, "over 1 MiB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert "whole.toml" in str(caught.value)
    assert message in str(caught.value)
