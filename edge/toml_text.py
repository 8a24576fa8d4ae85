"""Reads TOML as editors really save it, within limits."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from edge.errors import InputError

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 16
MAX_REPAIRED_LINE = 1000

_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_ASSIGNMENT = re.compile(r"(\s*[\w.-]+\s*=\s*)([^#]*?)\s*(#.*)?")
_LONG_DOTTED_KEY = re.compile(rf"^[^=#\n.]*(?:\.[^=#\n.,]*){{{MAX_DEPTH * 4}}}", re.MULTILINE)
_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0\u202f\u2212", '"""\'\'  -', "\ufeff\u200b\x1a")
_MAX_REPAIRS = 200


def read_text(path: Path, *, max_bytes: int = MAX_BYTES) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark, or else Windows' Western code page."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than {max_bytes // 2**20} MiB; is it the right file?")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{path}: not a text file; save it as plain text in UTF-8")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Parses, mending only lines that TOML refuses and that can mean one thing: valid text never changes."""
    too_deep = InputError(f"{source}: nested more than {MAX_DEPTH} deep; is it the right file?")
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep
    lines = re.split(r"\r*\n|\r", text)
    # Each repair parses the whole text again, so a long file is allowed few.
    repairs_left = min(_MAX_REPAIRS, MAX_BYTES // 4 // (len(text) + 1))
    while True:
        try:
            table = tomllib.loads("\n".join(lines))
        except RecursionError:
            raise too_deep from None
        except ValueError as error:
            place = _PLACE.search(str(error))
            if place is None:
                raise InputError(f"{source}: not valid TOML: {str(error)[:80]}") from None
            index = int(place[1] or len(lines)) - 1
            mended = _mend(lines[index])
            if mended == lines[index] or repairs_left == 0:
                problem = _explain(_PLACE.sub("", str(error)), lines[index])
                raise InputError(f"{source}: line {index + 1}: {problem}") from None
            lines[index] = mended
            repairs_left -= 1
        else:
            if _deeper_than(table, MAX_DEPTH):
                raise too_deep
            return table


def _mend(line: str) -> str:
    if len(line) > MAX_REPAIRED_LINE:
        return line
    if re.fullmatch(r"\s*```\w*\s*", line):  # Copied from a manual along with the text.
        return ""
    line = line.translate(_TYPOGRAPHY)
    assignment = _ASSIGNMENT.fullmatch(line)
    if assignment is None:
        return line
    start, value = assignment[1], assignment[2]
    if value.lower() in ("true", "false"):
        return start + value.lower()
    # Quoted, these reach the check of the key's type, which reads them or says what is wrong.
    if re.fullmatch(r"[+-]?\d+,\d+|[+-]?\.\d+|yes|no|on|off", value, re.IGNORECASE):
        return f'{start}"{value}"'
    return line


def _explain(problem: str, line: str) -> str:
    key = re.match(r"\s*([\w.-]{1,60})\s*=", line)
    if problem.startswith(("Cannot overwrite", "Cannot declare")):
        return f"`{key[1] if key else line.strip()[:60]}` is given twice; remove one"
    if key is None:
        return f"{problem[:100]}; expected `key = value`, `[table]` or a comment that starts with #"
    if "\\" in line:
        return f"{key[1]}: {problem[:100]}; put text that holds a backslash in single quotes"
    return f'{key[1]}: {problem[:100]}; write text in quotes ("text"), and numbers without units (1.5)'


def _deeper_than(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(item, levels - 1) for item in items)
