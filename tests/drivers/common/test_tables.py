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


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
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
        ("tilt\u00a0= 3", "line 1, column 5). There is a no-break space (U+00A0)"),
        ("tilt = 3\ncount = 1\u202f000", "a no-break space (U+202F)"),
        ("tilt = 3\n\u200bcount = 1", "an invisible character (U+200B)"),
        ('tilt = 3\n[[part]]\nname = "a"\nkind = "gel\u00a0"', "a no-break space"),
        ("tilt = 3,5 # a\u00a0note", "decimals need a point"),
        ("#" * 2_000_000, "over 1 MiB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert "whole.toml" in str(caught.value)
    assert message in str(caught.value)


def named(folder, name, encoding):
    (folder / "a.toml").write_bytes(f'tilt = 3\n[[part]]\nname = "{name}"'.encode(encoding))
    return tables.load(Whole, folder / "a.toml", guess_encoding=False).part[0].name


@pytest.mark.parametrize("name", ["Batería «nº 2»", "Größe 2 m²", "Instalação Sol® – 99 €", "L’Été à 25 °C"])
def test_western_text_is_read_without_guessing(tmp_path, name):
    assert named(tmp_path, name, "cp1252") == named(tmp_path, name, "utf-8") == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Панель", "cp1251"),
        ("لوح شمسي", "cp1256"),
        ("太阳能板", "gbk"),
        ("ソーラー", "cp932"),
        ("Łódź", "cp1250"),
        ("Batería", "cp850"),
        ("Été", "mac_roman"),
    ],
)
def test_text_in_another_encoding_is_refused_and_not_garbled(tmp_path, name, encoding):
    with pytest.raises(InputError, match="Save the file as UTF-8"):
        named(tmp_path, name, encoding)


def test_a_comment_in_another_encoding_does_no_harm(tmp_path):
    (tmp_path / "a.toml").write_bytes("tilt = 3  # Панель".encode("cp1251"))
    assert tables.load(Whole, tmp_path / "a.toml", guess_encoding=False).tilt == 3
