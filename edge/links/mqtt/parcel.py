"""A message on its way to the broker."""

import math
from dataclasses import dataclass
from enum import Enum, auto


class Lane(Enum):
    URGENT = auto()
    """Overtakes any backlog, and is dropped at its deadline."""
    LIVE = auto()
    """In order, and dropped at its deadline."""
    RETAINED = auto()
    """Only the newest matters, and it is sent again on every new connection."""
    KEPT = auto()
    """Waits on disk until the broker has it."""


@dataclass(frozen=True, slots=True, eq=False)
class Parcel:
    topic: str
    payload: bytes
    lane: Lane
    order: int = -1
    queued_s: float = -math.inf
    deadline_s: float = math.inf
    """On the monotonic clock, as is `queued_s`."""
    harmful_late: bool = False
    """Someone may act on it, so the broker too is told when to drop it."""
