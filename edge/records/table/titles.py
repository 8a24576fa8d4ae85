"""What a column's title says: its axis, its quantity and its unit."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from edge.records.options import TIME_UNITS_S
from edge.records.units import acceleration_m_s2, velocity_m_s

_AXIS_WORDS = (
    ("x", "e", "ew", "we", "east", "h1"),
    ("y", "n", "ns", "sn", "north", "h2"),
    ("z", "u", "ud", "up", "v", "vert", "vertical"),
)
_AXES = {word: axis for axis, words in enumerate(_AXIS_WORDS) for word in words}
_JOINED_AXIS = re.compile(r"(a|g|gf|w|b|m|acc[a-z]*|gyro?|mag|lin[a-z]*)([xyz])|([xyz])(acc[a-z]*|axis|g)")
_SEED_CHANNEL = re.compile(r"([hebs][nlg])([enz])")
_ACCELERATION = re.compile(r"\b(a|gf|\w*acc\w*|acel\w*|beschl\w*|g ?force)\b")
OTHER_QUANTITY = re.compile(
    r"\b(gyr\w*|mag\w*|rot\w*|ang\w*|vel\w*|disp\w*|pos\w*|orient\w*|grav\w*|quat\w*|pg[av]|rad|deg|dps|μt|ut)\b"
)
_UNIT = re.compile(r"[a-zμ%]+ ?(?:[/·*_]|per)? ?s(?:ec)?(?:[/_]s(?:ec)?|\W{0,2}[-−]?2|s)\b|[a-zμ%]+")
_TIME = re.compile(r"\b(t|ts|\w*time\w*|zeit\w*|temp[os]|tiempo|tijd|utc|epoch|elapsed|date|clock)\b")
_TIME_WORDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), "ns"),
}


def words(title: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", title)).lower()
    text = re.sub(r"\b(e|east|n|north|u|up)[-/_ ](w|west|s|south|d|down)\b", r"\1", text)
    return re.findall(r"[^\W_]+", text)


def unit_m_s2(title: str) -> float | None:
    """The unit of acceleration in a title such as `x_gal`, `Acc X [m/s²]` or `gFx`."""
    text = unicodedata.normalize("NFKC", title).lower()
    if re.search(r"\bgf[xyz]\b|g[- ]?force", text):
        return acceleration_m_s2("g")
    if re.fullmatch(r"g[_ ]?[xyz]", text) or is_counts(text):
        return None
    sizes = (acceleration_m_s2(re.sub(r" ?per ?", "/", found)) for found in reversed(_UNIT.findall(text)))
    return next(filter(None, sizes), None)


def is_velocity(title: str) -> bool:
    """Whether the unit is a velocity's. In `Acc X (m/s)` it is not: the square was lost."""
    if unit_m_s2(title) or _ACCELERATION.search(" ".join(words(title))):
        return False
    units = re.findall(r"[a-zμ]+ ?/ ?s(?:ec)?(?=[\s)\]]*$)", unicodedata.normalize("NFKC", title).lower())
    return any(velocity_m_s(unit) for unit in units)


def time_unit_s(title: str) -> float | None:
    return next((TIME_UNITS_S[_TIME_WORDS[word]] for word in words(title) if word in _TIME_WORDS), None)


def is_time(title: str) -> bool:
    parts = words(title)
    return bool(_TIME.search(" ".join(parts))) or (len(parts) == 1 and parts[0] in _TIME_WORDS)


def is_counts(title: str) -> bool:
    return bool(re.search(r"lsb|count|raw\)", title, re.IGNORECASE))


def axis_sets(titles: Sequence[str]) -> list[tuple[int, int, int]]:
    """Each set of x, y and z columns that may be acceleration, the likeliest first."""
    quantities = defaultdict(list)
    for column, title in enumerate(titles):
        if found := _axis(title):
            quantities[found[1]].append((found[0], column))
    ranked = []
    for stem, members in quantities.items():
        named = bool(_ACCELERATION.search(stem))
        # wx is a rate of turn, and Bx a magnetic field.
        if not named and (OTHER_QUANTITY.search(stem) or stem.split()[:1] in (["w"], ["b"])):
            continue
        if {"x", "y", "z"} <= {word for word, _ in members}:
            # Beside these, n is a count of rows and v a voltage.
            members = [member for member in members if member[0] in ("x", "y", "z")]
        axes = ([column for word, column in members if _AXES[word] == axis] for axis in range(3))
        for x, y, z in zip(*axes, strict=False):
            ranked.append((-named - (unit_m_s2(titles[x]) is not None), stem == "g", x, (x, y, z)))
    return [entry[-1] for entry in sorted(ranked)]


def _axis(title: str) -> tuple[str, str] | None:
    """The axis, and the rest of the title, which the three columns of one quantity share."""
    parts = words(title)
    for at, word in enumerate(parts):
        joined = _JOINED_AXIS.fullmatch(word) or _SEED_CHANNEL.fullmatch(word)
        pieces = [piece for piece in joined.groups() if piece] if joined else [word]
        axis = next((piece for piece in pieces if piece in _AXES), None)
        if axis is not None:
            rest = [*parts[:at], *(piece for piece in pieces if piece not in _AXES), *parts[at + 1 :]]
            # Columns may differ in their units.
            kept = (word for word in rest if word == "g" == pieces[0] or not _is_unit_word(word))
            return axis, " ".join(kept)
    return None


def _is_unit_word(word: str) -> bool:
    return word in ("m", "cm", "mm", "s", "s2", "2") or acceleration_m_s2(word) is not None
