"""Turns a TOML file into Settings: the one loader of configurations and profiles.

Every refusal is one line that names the file and the key. What can mean only one thing is accepted:
a key or a choice in another letter case, a number in quotes, one name where a list is expected.
"""

import hashlib
import math
import re
import types
import typing
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from edge.errors import InputError
from edge.toml_text import parse_toml, read_text

T = TypeVar("T")

FORMAT_KEY = "format"
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# "1,234" is left out: it is a thousand in one country and about one in the next.
_NUMBER = re.compile(r"(?![+-]?[1-9]\d{0,2},\d{3}$)[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")
_SECRET = re.compile("password|token|secret|headers|url")
_KINDS = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


def load_settings(path: Path | str, kind: type[T], *, newest_format: int = 1) -> T:
    """Reads a file. Fields of type `Path` start at the file's folder."""
    path = Path(path)
    folder = path.absolute().parent
    return parse_settings(read_text(path), kind, source=str(path), folder=folder, newest_format=newest_format)


def parse_settings(
    text: str, kind: type[T], *, source: str, folder: Path | None = None, newest_format: int = 1
) -> T:
    """The same for text. A top-level `format = N` is optional, and refused above `newest_format`."""
    table = parse_toml(text, source)
    for key in [key for key in table if _fold(key) == FORMAT_KEY]:
        number: int = convert_settings(table[key], Annotated[int, msgspec.Meta(ge=1)], source=source, key=key)
        if number > newest_format:
            raise InputError(
                f"{source}: written in format {number}, but this release reads up to {newest_format}; "
                "upgrade primawave"
            )
        if FORMAT_KEY not in getattr(kind, "__struct_fields__", ()):
            del table[key]
    settings: T = convert_settings(table, kind, source=source, folder=folder)
    return settings


def convert_settings(
    value: object, kind: Any, *, source: str, folder: Path | None = None, key: str = ""
) -> Any:
    """The same for values that are already parsed; `kind` is any annotation, such as a union of tables."""
    return _Converter(source, folder).convert(value, kind, key)


def settings_digest(settings: object) -> str:
    """A short hash that tells whether two nodes are set up alike. It is published, so it omits secrets."""

    def public(value: object) -> object:
        if isinstance(value, dict):
            return {key: public(item) for key, item in value.items() if not _SECRET.search(key)}
        return [public(item) for item in value] if isinstance(value, list | tuple) else value

    plain = public(msgspec.to_builtins(settings, enc_hook=str, order="sorted"))
    return hashlib.sha256(msgspec.json.encode(plain)).hexdigest()[:12]


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a refusal: the nearest known word, or all of them."""
    from difflib import get_close_matches

    known = list(known)
    near = get_close_matches(_fold(word)[:80], known, n=1) or [k for k in known if k.startswith(f"{word}_")]
    if near:
        return f"did you mean `{near[0]}`?"
    return f"choose from {', '.join(known)}" if known else "none is defined"


def _fold(word: str) -> str:
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def _show(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, msgspec.Struct)


def _bare(kind: Any) -> Any:
    return typing.get_args(kind)[0] if typing.get_origin(kind) is Annotated else kind


@cache
def _fields(kind: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


class _Converter:
    """Walks value and annotation together, because msgspec's own errors omit the names of tables."""

    def __init__(self, source: str, folder: Path | None) -> None:
        self._source = source
        self._folder = folder

    def convert(self, value: object, kind: Any, key: str) -> Any:
        bare = _bare(kind)
        origin, arguments = typing.get_origin(bare), typing.get_args(bare)
        if origin in (typing.Union, types.UnionType):
            return self._either(value, arguments, key)
        if _is_table(bare):
            return self._table(self._expect_table(value, key), bare, key)
        if origin in (dict, Mapping):
            return {
                self.convert(name, arguments[0], f"{key}.{name}"): self.convert(
                    item, arguments[1], f"{key}.{name}"
                )
                for name, item in self._expect_table(value, key).items()
            }
        if origin in (list, tuple, set, frozenset):
            return self._sequence(value, kind, key)
        if origin is Literal:
            return self._choice(value, arguments, key)
        if bare is Path:
            return self._path(value, key)
        return self._scalar(value, kind, key)

    def _refusal(self, key: str, problem: str) -> InputError:
        return InputError(f"{self._source}: {key}: {problem}" if key else f"{self._source}: {problem}")

    def _expect_table(self, value: object, key: str) -> dict[str, object]:
        if isinstance(value, dict):
            return value
        raise self._refusal(key, f"expected a table, written [{key}], got {_show(value)}")

    def _either(self, value: object, kinds: tuple[Any, ...], key: str) -> Any:
        if value is None and types.NoneType in kinds:
            return None
        tables = [kind for kind in kinds if _is_table(kind)]
        if len(tables) > 1 and isinstance(value, dict):
            return self._table(value, self._tagged(value, tables, key), key)
        # The alternative of the value's own type goes first, so that "1" stays text where text is allowed.
        ordered = sorted(
            (k for k in kinds if k is not types.NoneType), key=lambda k: _bare(k) is not type(value)
        )
        refusals = []
        for kind in ordered:
            try:
                return self.convert(value, kind, key)
            except InputError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def _tagged(self, table: dict[str, object], kinds: list[Any], key: str) -> Any:
        tag_key = kinds[0].__struct_config__.tag_field
        by_tag = {kind.__struct_config__.tag: kind for kind in kinds}
        for name, value in table.items():
            if _fold(name) == tag_key:
                return by_tag[self._choice(value, tuple(by_tag), f"{key}.{name}")]
        raise self._refusal(key, f"`{tag_key}` is missing; choose from {', '.join(by_tag)}")

    def _table(self, table: dict[str, object], kind: type[msgspec.Struct], key: str) -> msgspec.Struct:
        fields, config = _fields(kind), kind.__struct_config__
        values: dict[str, object] = {}
        for name, value in table.items():
            inner = f"{key}.{name}" if key else name
            field = fields.get(name) or fields.get(_fold(name))
            if _fold(name) == config.tag_field:
                self._choice(value, (config.tag,), inner)
            elif field is None:
                raise self._refusal(inner, f"unknown key; {suggest(name, fields)}")
            elif field.name in values:
                raise self._refusal(inner, "given twice; remove one")
            else:
                values[field.name] = self.convert(value, field.type, inner)
        for name, field in fields.items():
            if field.required and field.name not in values:
                raise self._refusal(key, f"`{name}` is missing; add it")
        try:
            return kind(**values)
        except ValueError as error:
            raise self._refusal(key, str(error)) from None

    def _sequence(self, value: object, kind: Any, key: str) -> Any:
        origin, arguments = typing.get_origin(_bare(kind)), typing.get_args(_bare(kind))
        items = list(value) if isinstance(value, list | tuple) else [value]
        if origin is not tuple or arguments[-1] is Ellipsis:
            arguments = arguments[:1] * len(items)
        elif len(items) != len(arguments):
            raise self._refusal(key, f"expected a list of {len(arguments)} values, got {len(items)}")
        if kind is not _bare(kind):
            self._scalar(items, Annotated[list[Any], *typing.get_args(kind)[1:]], key)
        pairs = enumerate(zip(items, arguments, strict=True), start=1)
        return origin(self.convert(item, inner, f"{key}[{number}]") for number, (item, inner) in pairs)

    def _choice(self, value: object, choices: tuple[Any, ...], key: str) -> Any:
        for choice in choices:
            if _fold(str(choice)) == _fold(str(value)):
                return choice
        raise self._refusal(key, f"{_show(value)} is not known; {suggest(str(value), map(str, choices))}")

    def _path(self, value: object, key: str) -> Path:
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            raise self._refusal(key, f"expected a path in quotes, got {_show(value)}")
        path = Path(value).expanduser() if value.startswith("~/") else Path(value)
        return path if self._folder is None else self._folder / path

    def _scalar(self, value: object, kind: Any, key: str) -> Any:
        value = _as_meant(value, _bare(kind))
        if isinstance(value, float) and not math.isfinite(value):
            raise self._refusal(key, f"expected a finite number, got {value}")
        if isinstance(value, str) and "\0" in value:
            raise self._refusal(key, "holds a NUL character; remove it")
        try:
            return msgspec.convert(value, kind)
        except msgspec.ValidationError as error:
            expected = str(error).partition(", got")[0].replace("Expected", "expected")
            expected = re.sub(r"`(\w+)`", lambda match: _KINDS.get(match[1], match[0]), expected)
            got = "" if _SECRET.search(key) else f", got {_show(value)}"
            raise self._refusal(key, expected + got) from None


def _as_meant(value: object, kind: Any) -> object:
    if isinstance(value, str) and kind is bool:
        return _BOOLEANS.get(_fold(value), value)
    if isinstance(value, str) and kind in (int, float) and _NUMBER.fullmatch(value.strip()):
        value = float(value.replace(",", "."))
    if isinstance(value, float) and kind is int and value.is_integer():
        return int(value)
    return value
