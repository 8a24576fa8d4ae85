"""The life of one action, from a trip to its release."""

from dataclasses import dataclass, field
from enum import Enum, auto

from edge.warning.policy.moment import to_ns

# Estimates come at least once a second. After this long without one, no summary is coming either.
UNHEARD_NS = to_ns(10)
# A new pick closes the event before it. One that follows the summary this closely is the same shaking.
SAME_SHAKING_NS = to_ns(1)
# No earthquake lasts longer, so a machine that keeps an event open cannot keep a siren on for ever.
LONGEST_SHAKING_NS = to_ns(600)


class State(Enum):
    IDLE = auto()
    SHAKING = auto()
    HOLDING = auto()
    LATCHED = auto()


class Signal(Enum):
    TRIP = auto()
    LATCH = auto()
    RESUME = auto()
    TIMEOUT = auto()
    RELEASE = auto()


TRANSITIONS = {
    (State.IDLE, Signal.TRIP): State.SHAKING,
    (State.IDLE, Signal.LATCH): State.LATCHED,
    (State.IDLE, Signal.RELEASE): State.IDLE,
    (State.SHAKING, Signal.TRIP): State.SHAKING,
    (State.SHAKING, Signal.TIMEOUT): State.HOLDING,
    (State.SHAKING, Signal.RELEASE): State.IDLE,
    (State.HOLDING, Signal.TRIP): State.SHAKING,
    (State.HOLDING, Signal.RESUME): State.SHAKING,
    (State.HOLDING, Signal.TIMEOUT): State.IDLE,
    (State.HOLDING, Signal.RELEASE): State.IDLE,
    (State.LATCHED, Signal.LATCH): State.LATCHED,
    (State.LATCHED, Signal.RELEASE): State.IDLE,
}


@dataclass(kw_only=True, eq=False)
class Cause:
    """A reason for some outputs to be on."""

    outputs: tuple[str, ...]
    ending: str
    """Why they go off when it ends by itself."""
    reason: str = ""
    action_name: str | None = None
    event: str | None = None
    test: bool = False
    muted: bool = False
    """Silenced. The next alarm sounds again."""


@dataclass(kw_only=True, eq=False)
class Run(Cause):
    """One action's state for real earthquakes or, in a second Run that never latches, for tests."""

    hold_s: float
    latches: bool = False
    state: State = State.IDLE
    _tripped_ns: int = field(default=0, init=False)
    _expected_until_ns: int = field(default=0, init=False)
    _shaking_ends_ns: int = field(default=0, init=False)

    @property
    def on(self) -> bool:
        return self.state is not State.IDLE

    @property
    def deadline_ns(self) -> int | None:
        if self.state is State.SHAKING:
            return self._shaking_ends_ns
        if self.state is State.HOLDING:
            return self._shaking_ends_ns + to_ns(self.hold_s)
        return None

    def signal(self, signal: Signal) -> None:
        self.state = TRANSITIONS[self.state, signal]

    def trip(self, reason: str, event: str | None, now_ns: int, *, expected_for_ns: int = 0) -> None:
        """`expected_for_ns` is how long shaking that was announced from elsewhere may take to come."""
        same_event = event is not None and event == self.event
        if same_event and not self.latches and now_ns - self._tripped_ns >= LONGEST_SHAKING_NS:
            return
        if not (same_event and self.on):
            self.reason, self.event, self.muted, self._tripped_ns = reason, event, False, now_ns
        self.signal(Signal.LATCH if self.latches else Signal.TRIP)
        self._expected_until_ns = max(self._expected_until_ns, now_ns + expected_for_ns)
        self.shaking_goes_on(now_ns)

    def shaking_goes_on(self, now_ns: int) -> None:
        if self.state is State.SHAKING:
            self._end_at(min(now_ns + UNHEARD_NS, self._tripped_ns + LONGEST_SHAKING_NS))

    def shaking_ended(self, now_ns: int) -> None:
        if self.state is State.SHAKING:
            self._end_at(now_ns)

    def picked(self, now_ns: int) -> None:
        recent = now_ns - self._shaking_ends_ns <= SAME_SHAKING_NS
        if self.state is State.HOLDING and recent and now_ns - self._tripped_ns < LONGEST_SHAKING_NS:
            self.signal(Signal.RESUME)
        self.shaking_goes_on(now_ns)

    def expire(self, now_ns: int) -> None:
        while (deadline_ns := self.deadline_ns) is not None and deadline_ns <= now_ns:
            self.signal(Signal.TIMEOUT)

    def _end_at(self, steady_ns: int) -> None:
        self._shaking_ends_ns = max(steady_ns, self._expected_until_ns)
