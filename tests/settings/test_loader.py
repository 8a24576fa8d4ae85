from pathlib import Path
from typing import Annotated, Literal

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.settings import load_settings, parse_settings, settings_digest
from edge.toml_text import MAX_BYTES
from firmware_io.settings import Settings


class Bell(Settings, frozen=True, tag_field="type", tag="bell"):
    pin: Annotated[int, msgspec.Meta(ge=0, le=27)]
    active_high: bool = True


class Lamp(Settings, frozen=True, tag_field="type", tag="usb-lamp"):
    port: Path


class Rule(Settings, frozen=True):
    outputs: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    when: Literal["alarm", "fault"] = "alarm"
    hold_s: float | None = None

    def __post_init__(self):
        if self.when == "fault" and self.hold_s:
            raise ValueError("a fault has no hold")


class Site(Settings, frozen=True):
    name: str
    password: str = ""
    outputs: dict[str, Bell | Lamp] = msgspec.field(default_factory=dict)
    rules: tuple[Rule, ...] = ()


CLEAN = """name = "Scuola Cantù"
[outputs.siren]
type = "bell"
pin = 17
active_high = false
[[rules]]
outputs = ["siren"]
when = "alarm"
hold_s = 1.5
"""
EXPECTED = Site("Scuola Cantù", "", {"siren": Bell(17, False)}, (Rule(("siren",), "alarm", 1.5),))


def parse(text):
    return parse_settings(text, Site, source="site.toml")


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert str(caught.value).startswith("site.toml: ")
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_ending_reads_alike(tmp_path, encoding, newline):
    (tmp_path / "site.toml").write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    assert load_settings(tmp_path / "site.toml", Site) == EXPECTED


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[outputs.siren]", "[Outputs.siren]"),
        ("active_high", "Active-High"),
        ("false", "False"),
        ("false", "no  # as printed on the board"),
        ('"bell"', '"BELL"'),
        ('"bell"', "“bell”"),
        ("pin = 17", "pin\u00a0=\u00a017"),
        ("17", '"17"'),
        ("17", "17.0"),
        ("1.5", "1,5"),
        ('["siren"]', '"siren"'),
        ("[[rules]]", "[rules]"),
        ("name =", "```toml\nname ="),
        ("name =", "format = 1\nname ="),
    ],
)
def test_what_can_mean_only_one_thing_is_accepted(clean, typed):
    assert parse(CLEAN.replace(clean, typed)) == EXPECTED


def test_valid_text_is_never_mended():
    assert parse('name = """\nx = True\n“a” = 1,5"""').name == "x = True\n“a” = 1,5"


@pytest.mark.parametrize(
    ("clean", "typed", "words"),
    [
        ("pin =", "pim =", "outputs.siren.pim: unknown key; did you mean `pin`?"),
        ("hold_s", "hold", "rules[1].hold: unknown key; did you mean `hold_s`?"),
        ('"bell"', '"bel"', "outputs.siren.type: 'bel' is not known; did you mean `bell`?"),
        ('type = "bell"', "", "outputs.siren: `type` is missing; choose from bell, usb-lamp"),
        ("pin = 17", "", "outputs.siren: `pin` is missing"),
        ("17", "99", "outputs.siren.pin: expected a whole number <= 27, got 99"),
        ("17", "true", "outputs.siren.pin: expected a whole number"),
        ("pin = 17", "pin = 17\nPIN = 18", "given twice"),
        ("pin = 17", "pin = 17\npin = 18", "line 5: `pin` is given twice"),
        ("1.5", "nan", "rules[1].hold_s: expected a finite number"),
        ("1.5", "-inf", "rules[1].hold_s: expected a finite number"),
        ("1.5", "1,500", "rules[1].hold_s: expected a number"),
        ("1.5", "60 s", "line 9: hold_s"),
        ('["siren"]', "[]", "rules[1].outputs: expected a list of length >= 1"),
        ('"alarm"', '"fault"', "rules[1]: a fault has no hold"),
        ("name =", "format = 2\nnovelty = 1\nname =", "format 2, but this release reads up to 1"),
        ("1.5", "[" * 5000 + "]" * 5000, "nested"),
        ("1.5", "[" * 20 + "]" * 20, "nested"),
        ("hold_s", "a." * 100_000 + "b", "nested"),
        ("1.5", "9" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[:24],
)
def test_a_refusal_names_the_key_and_the_way_out(clean, typed, words):
    assert words in refusal(CLEAN.replace(clean, typed))


def test_a_secret_is_neither_shown_nor_hashed():
    assert "1234" not in refusal('name = "a"\npassword = 1234')
    assert settings_digest(Site("a", "x")) == settings_digest(Site("a", "y")) != settings_digest(Site("b"))


def test_paths_start_at_the_file(tmp_path):
    text = 'name = "a"\n[outputs]\na = {type = "usb-lamp", port = "tty"}\n'
    text += 'b = {type = "usb-lamp", port = "/dev/x"}'
    (tmp_path / "site.toml").write_text(text)
    outputs = load_settings(tmp_path / "site.toml", Site).outputs
    assert [lamp.port for lamp in outputs.values()] == [tmp_path / "tty", Path("/dev/x")]


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "No such file"), (b"PK\x03\x04\0\0\x81", "not a text file"), (b"#" * (MAX_BYTES + 1), "larger")],
    ids=["missing", "binary", "huge"],
)
def test_a_file_that_is_no_configuration_is_refused(tmp_path, content, words):
    if content:
        (tmp_path / "site.toml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_settings(tmp_path / "site.toml", Site)


@given(st.integers(0, len(CLEAN)), st.integers(0, 8), st.text("[]{}\"'=.,#\n\\ a1", max_size=6))
def test_any_edit_is_read_or_refused_in_one_line(at, cut, inserted):
    try:
        assert isinstance(parse(CLEAN[:at] + inserted + CLEAN[at + cut :]), Site)
    except InputError as error:
        assert "\n" not in str(error)
