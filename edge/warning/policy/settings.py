"""The `[[actions]]` tables."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from firmware_io.settings import Settings

DEFAULT_HOLD_S = 60.0
MEASURES = ("pgv_cm_s", "pga_cm_s2", "housner_cm", "intensity")

Threshold = Annotated[float, Meta(gt=0, le=10_000)]


class VoteSettings(Settings, frozen=True, kw_only=True):
    """`needed` nodes, out of this one and its `peers`, must each meet the action's condition."""

    needed: Annotated[int, Meta(ge=2)]
    peers: Annotated[tuple[str, ...], Meta(min_length=1, max_length=64)]
    window_s: Annotated[float, Meta(ge=1, le=120)] = 10.0
    fallback: Literal["remaining", "never"] = "remaining"

    def __post_init__(self) -> None:
        for peer in self.peers:
            if not re.fullmatch(r"\w[\w.-]{0,63}", peer):
                raise ValueError(f"peer {peer[:70]!r} is not a node id: give the id under its [node] table")
        if len(set(self.peers)) != len(self.peers):
            raise ValueError("peers names a node twice: each node has one vote")
        if self.needed > len(self.peers) + 1:
            raise ValueError(
                f"needed = {self.needed} can never be met by this node and {len(self.peers)} peer(s): "
                "lower it or add peers"
            )


class ActionSettings(Settings, frozen=True, kw_only=True):
    name: str
    when: Literal["alarm", "level", "predicted", "measured", "healthy"]
    outputs: Annotated[tuple[str, ...], Meta(min_length=1)]
    level: Annotated[int, Meta(ge=1, le=3)] | None = None
    pgv_cm_s: Threshold | None = None
    pga_cm_s2: Threshold | None = None
    housner_cm: Threshold | None = None
    intensity: Annotated[float, Meta(ge=1, le=12)] | None = None
    probability: Annotated[float, Meta(gt=0, lt=1)] | None = None
    regional: bool | None = None
    hold_s: Annotated[float, Meta(ge=0, le=86_400)] | None = None
    latch: bool = False
    reset: Literal["any", "button"] = "any"
    trip_on_fault: bool = False
    fault_delay_s: Annotated[float, Meta(ge=0, le=86_400)] = 15.0
    vote: VoteSettings | None = None

    def __post_init__(self) -> None:
        for key in ("level", *MEASURES, "probability", "regional", "hold_s", "vote"):
            if getattr(self, key) is not None and key not in _KEYS_OF[self.when]:
                kinds = " or ".join(f'"{when}"' for when, keys in _KEYS_OF.items() if key in keys)
                raise ValueError(f'{key} does nothing with when = "{self.when}": it needs when = {kinds}')
        if self.when == "level" and self.level is None:
            raise ValueError('when = "level" needs level = 1, 2 or 3')
        if self.when in ("predicted", "measured") and not self.thresholds:
            raise ValueError(f'when = "{self.when}" needs a threshold: {", ".join(MEASURES)}')
        if self.when == "healthy" and (self.latch or self.trip_on_fault):
            raise ValueError('when = "healthy" follows the node\'s health: leave out latch and trip_on_fault')
        if self.latch and self.hold_s is not None:
            raise ValueError("give hold_s or latch = true, not both")
        if self.reset == "button" and not self.latch:
            raise ValueError('reset = "button" needs latch = true')

    @property
    def thresholds(self) -> dict[str, float]:
        return {measure: value for measure in MEASURES if (value := getattr(self, measure)) is not None}

    @property
    def holds_for_s(self) -> float:
        """A latching action holds too, where it may not latch: in tests and in shadow mode."""
        return DEFAULT_HOLD_S if self.hold_s is None else self.hold_s


_KEYS_OF = {
    "alarm": {"regional", "hold_s", "vote"},
    "level": {"level", "hold_s", "vote"},
    "predicted": {*MEASURES, "probability", "hold_s", "vote"},
    "measured": {*MEASURES, "hold_s", "vote"},
    "healthy": set(),
}
