"""Which way a component points, from the many names that agencies give it."""

import re
from typing import TypedDict

_UP = {"Z", "U", "UP", "UD", "V", "VERT", "VER", "VRT", "VERTICAL", "UPDOWN"}
_DOWN = {"D", "DOWN", "DWN", "DN", "DU"}
_AZIMUTHS_DEG = {
    **dict.fromkeys(("N", "NS", "SN", "NORTH", "NORTHSOUTH", "Y"), 0.0),
    **dict.fromkeys(("E", "EW", "WE", "EAST", "EASTWEST", "X"), 90.0),
    **dict.fromkeys(("S", "SOUTH"), 180.0),
    **dict.fromkeys(("W", "WEST"), 270.0),
}


class Orientation(TypedDict):
    component: str
    azimuth_deg: float | None
    up: int


def orient(component: str) -> Orientation:
    """Reads a SEED channel code, a word, a bearing such as N20W, or degrees. Any other is a horizontal."""
    word = re.sub(r"[\s_+-]", "", component.upper())
    if re.fullmatch(r"[A-Z][HLNGP][ZNE]", word):
        word = word[2]
    elif re.fullmatch(r"[VZ]\d", word):
        word = word[0]
    azimuth_deg = _AZIMUTHS_DEG.get(word)
    if bearing := re.fullmatch(r"([NS])(\d\d?(?:\.\d*)?)([EW])", word):
        turn_deg = float(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
        azimuth_deg = (_AZIMUTHS_DEG[bearing[1]] + turn_deg) % 360
    elif degrees := re.fullmatch(r"(\d{1,3})(?:DEG)?", word):
        azimuth_deg = float(degrees[1]) % 360
    up = 1 if word in _UP else -1 if word in _DOWN else 0
    return Orientation(component=component, azimuth_deg=azimuth_deg, up=up)


def split_channel(code: str) -> tuple[str, Orientation]:
    """A channel code as its instrument and its direction: HNZ is HN and up, and NS2 is 2 and north."""
    code = code.strip()
    if japanese := re.fullmatch(r"(EW|NS|UD)(\d?)", code.upper()):
        instrument, direction = japanese[2], japanese[1]
    elif len(code) == 3 and not code.isdigit() and code.upper() not in _UP | _DOWN:
        instrument, direction = code[:2], code[2].upper()
        # In SEED only Z is vertical: U, V and W are the oblique axes of a triaxial sensor.
        direction = direction if direction in "ZNEXY" else ""
    else:
        instrument, direction = "", code
    return instrument, {**orient(direction), "component": code}
