"""Numbers as people write them: with a decimal point or comma, and perhaps with thousands marked."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(("", "na", "n/a", "nan", "null", "none", "-", "--", "?", "#n/a", "\\n"))


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ACCOUNTANTS_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_UNIT_AFTER = re.compile(r"(?<=[\d ])[a-zA-Zμ]{1,4}(?:/s(?:/s|\^?2))?$")
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def clean(cell: str) -> str:
    """Without the odd spaces, dashes and text markers that editors and spreadsheets add."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(
            {0x2212: "-", 0x2013: "-", 0x200B: "", 0xFEFF: ""}
        )
    cell = cell.strip().removeprefix("=").strip("'\"").strip()
    if cell.endswith((")", "-")) and (negative := _ACCOUNTANTS_NEGATIVE.fullmatch(cell)):
        return f"-{negative[1] or negative[2]}"
    return cell


def unit_after(cell: str) -> str:
    """The `g` of `0.98 g`."""
    match = _UNIT_AFTER.search(cell)
    return match[0] if match and is_number(cell[: match.start()].strip()) else ""


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def value(cell: str, mark: str) -> float | None:
    """NaN for a cell that says it has no value, and None for one that cannot be read."""
    if _PATTERNS[mark].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[mark]))
    return math.nan if cell.lower() in MISSING else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most cells can only be read with; None where none tells, as 1,234 does not."""
    votes = sum(bool(_PATTERNS["."].fullmatch(c)) - bool(_PATTERNS[","].fullmatch(c)) for c in cells)
    return "." if votes > 0 else "," if votes < 0 else None
