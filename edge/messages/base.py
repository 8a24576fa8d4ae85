"""What every message has, and the source of ids."""

from datetime import UTC, datetime, timedelta
from itertools import count
from typing import TypedDict

import msgspec

SCHEMA_VERSION = 1
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Message(msgspec.Struct, frozen=True, kw_only=True, tag_field="type"):
    """One statement of a node. A value that is not known is None, and null in JSON."""

    schema: int = SCHEMA_VERSION
    id: str
    node: str
    time: datetime
    test: bool = False
    event: str | None = None

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class Envelope(TypedDict):
    id: str
    node: str
    time: datetime
    test: bool
    event: str | None


class Stamper:
    """Makes the envelopes of one node's messages.

    Ids rest on `run_id`, not on the clock, which may be wrong or repeat itself: a live node passes a random
    one at each start, and a replay one made from the record. While `test` is set, every message is a test.
    """

    def __init__(self, node: str, run_id: str, *, test: bool = False) -> None:
        self.node = node
        self.test = test
        self._run_id = run_id
        self._messages = count(1)
        self._events = count(1)

    def envelope(self, time: datetime, event: str | None = None, *, test: bool = False) -> Envelope:
        message_id = f"{self._run_id}-{next(self._messages)}"
        return Envelope(id=message_id, node=self.node, time=time, test=test or self.test, event=event)

    def new_event(self, time: datetime) -> str:
        """An event id that sorts by time and is safe as a file name."""
        return f"{time:%Y%m%dT%H%M%S}-{self._run_id}-{next(self._events)}"


def utc_from_ns(utc_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=(utc_ns + 500) // 1000)


def ns_from_utc(time: datetime) -> int:
    return (time - _EPOCH) // timedelta(microseconds=1) * 1000
