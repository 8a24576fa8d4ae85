"""Stamps the policy's messages and keeps them until they are collected."""

from datetime import datetime

from edge.messages.base import Envelope, Message, Stamper
from edge.messages.onsite import Alarm
from edge.messages.outputs import Act, Audit, Relay
from edge.warning.policy.moment import Moment
from edge.warning.policy.run import Cause


class Journal:
    def __init__(self, stamper: Stamper, *, shadow: bool) -> None:
        self._stamper = stamper
        self._shadow = shadow
        self._messages: list[Message] = []

    def take(self) -> list[Message]:
        messages, self._messages = self._messages, []
        return messages

    def relay(self, now: Moment, name: str, on: bool, reason: str, cause: Cause) -> None:
        envelope = self._envelope(now, cause.event, cause.test)
        self._messages.append(
            Relay(**envelope, name=name, on=on, reason=reason, action=cause.action_name, shadow=self._shadow)
        )

    def audit(
        self,
        now: Moment,
        act: Act,
        target: str | None,
        by: str,
        detail: str,
        *,
        accepted: bool = True,
        until: datetime | None = None,
        event: str | None = None,
        test: bool = False,
    ) -> None:
        envelope = self._envelope(now, event, test)
        self._messages.append(
            Audit(**envelope, act=act, target=target, by=by, accepted=accepted, detail=detail, until=until)
        )

    def drill_alarm(self, now: Moment, expires: datetime) -> str:
        """Opens a drill's event and returns its id."""
        event = self._stamper.new_event(now.utc)
        self._messages.append(Alarm(**self._envelope(now, event, True), basis="drill", expires=expires))
        return event

    def _envelope(self, now: Moment, event: str | None, test: bool) -> Envelope:
        # The cause alone decides: what a real earthquake does during a test mode is not a test.
        envelope = self._stamper.envelope(now.utc, event)
        envelope["test"] = test
        return envelope
