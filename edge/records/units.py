"""Units of acceleration and velocity, as files and people spell them."""

import re
import unicodedata

from firmware_io.block import STANDARD_GRAVITY_M_S2

BEYOND_ANY_EARTHQUAKE_CM_S2 = 1000 * STANDARD_GRAVITY_M_S2
WRONG_UNIT_NOTE = "its values pass 10 g, which no earthquake has reached; check the unit"

_LENGTHS_M = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "ft": 0.3048}
_NAMED_M_S2 = {
    "g": STANDARD_GRAVITY_M_S2,
    "gs": STANDARD_GRAVITY_M_S2,
    "g's": STANDARD_GRAVITY_M_S2,
    "g/10": STANDARD_GRAVITY_M_S2 / 10,
    "%g": STANDARD_GRAVITY_M_S2 / 100,
    "mg": STANDARD_GRAVITY_M_S2 * 1e-3,
    "ug": STANDARD_GRAVITY_M_S2 * 1e-6,
    "gal": 1e-2,
    "gals": 1e-2,
    "mgal": 1e-5,
}
_ACCELERATION = re.compile(r"([a-z]+?)(?:/s2|/s/s|/ss|s-2|s2|ss|ps2)")
_VELOCITY = re.compile(r"([a-z]+?)(?:/s|s-1)")


def _plain(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling).lower().replace("μ", "u").replace("−", "-")
    text = re.sub(r"[\s^*·._()]", "", text)
    return re.sub(r"se[cg](?:onds?)?", "s", text)


def acceleration_m_s2(spelling: str) -> float | None:
    """The size of a unit of acceleration, or None if the text is not one."""
    text = _plain(spelling)
    match = _ACCELERATION.fullmatch(text)
    return _NAMED_M_S2.get(text) or (_LENGTHS_M.get(match[1]) if match else None)


def velocity_m_s(spelling: str) -> float | None:
    """The size of a unit of velocity, or None if the text is not one."""
    match = _VELOCITY.fullmatch(_plain(spelling))
    return _LENGTHS_M.get(match[1]) if match else None
