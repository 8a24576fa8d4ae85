"""What the wall must show, worked out from the node's messages. Time comes as an argument."""

from dataclasses import dataclass
from typing import Literal

import msgspec

from edge.messages.base import Message
from edge.messages.health import Status
from edge.messages.onsite import Alarm, Dismissed, Summary
from edge.messages.outputs import Audit

AFTER_S = 600.0
UNCONFIRMED_S = 60.0
"""An alarm outlasts the node by this long, since an earthquake may well cut the power or the network."""


class View(msgspec.Struct, frozen=True, kw_only=True, tag_field="type", tag="view"):
    show: Literal["ready", "starting", "fault", "lost", "alarm", "after"]
    cause: Literal["earthquake", "drill", "test"] | None = None
    connected: bool = True
    protecting: bool = False
    tone: bool = False
    arrival_in_s: float | None = None
    holds_s: float = UNCONFIRMED_S
    """How long a browser that hears no more must go on showing an alarm."""


@dataclass
class _Standing:
    alarm: Alarm
    until_s: float
    arrival_s: float | None
    open: bool
    silenced: bool = False


class Wall:
    def __init__(self) -> None:
        self.status: Status | None = None
        """None while the node is out of reach."""
        self._standing: _Standing | None = None
        self._after_until_s = 0.0

    def hear(self, message: Message, now_s: float) -> None:
        standing = self._current(now_s)
        if isinstance(message, Status):
            self.status = message
        elif isinstance(message, Alarm):
            self._hear_alarm(message, now_s)
        elif standing is None:
            return
        elif isinstance(message, Audit) and message.act == "silence":
            standing.silenced = True
        elif message.event == standing.alarm.event:
            if isinstance(message, Dismissed) or (isinstance(message, Audit) and message.act == "drill-end"):
                self._standing = None
            elif isinstance(message, Summary):
                standing.open = False

    def lose_node(self, now_s: float) -> None:
        standing = self._current(now_s)
        if standing and self.status and (standing.open or self.status.shaking):
            standing.open = False
            standing.until_s = max(standing.until_s, now_s + UNCONFIRMED_S)
        if standing and standing.alarm.test:
            self._standing = None
        self.status = None

    def view(self, now_s: float) -> View:
        status, standing = self.status, self._current(now_s)
        if standing:
            alarm, arrival_s = standing.alarm, standing.arrival_s
            rehearsal = alarm.test and alarm.basis != "drill"
            return View(
                show="alarm",
                cause="test" if rehearsal else "drill" if alarm.test else "earthquake",
                connected=status is not None,
                protecting=bool(status and status.protecting),
                tone=not (standing.silenced or rehearsal),
                arrival_in_s=round(arrival_s - now_s, 2) if arrival_s and arrival_s > now_s else None,
                holds_s=0 if alarm.test else UNCONFIRMED_S,
            )
        if status is None or status.state == "offline":
            return View(show="lost", connected=False)
        if now_s < self._after_until_s:
            return View(show="after", protecting=status.protecting)
        if status.protecting:
            return View(show="ready", protecting=True)
        return View(show="starting" if status.state == "starting" else "fault")

    def _hear_alarm(self, alarm: Alarm, now_s: float) -> None:
        standing = self._standing
        if standing and standing.alarm.id == alarm.id:
            standing.open = alarm.basis != "regional"
            return
        if standing and alarm.test and not standing.alarm.test:
            return
        # A follower that comes late is told of an alarm that is older than the status before it.
        node_time = max(alarm.time, self.status.time) if self.status else alarm.time
        until_s = now_s + (alarm.expires - node_time).total_seconds()
        arrival_s = now_s + (alarm.arrival - node_time).total_seconds() if alarm.arrival else None
        if standing and standing.alarm.test == alarm.test:
            until_s = max(until_s, standing.until_s)
        self._standing = _Standing(alarm, until_s, arrival_s, open=alarm.basis != "regional")

    def _current(self, now_s: float) -> _Standing | None:
        """An alarm stands until it has expired, its event is closed, and the ground is still."""
        standing = self._standing
        if standing is None or standing.open or now_s < standing.until_s:
            return standing
        if not standing.alarm.test:
            if self.status and self.status.shaking:
                return standing
            self._after_until_s = now_s + AFTER_S
        self._standing = None
        return None
