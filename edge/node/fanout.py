"""Hands messages to the links, none of which can stop the node or fail unseen."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from edge.links.link import CLOSE_S, Link
from edge.messages.base import Message
from edge.messages.health import Fault

T = TypeVar("T")

REMEMBER_BUG_S = 600.0

log = logging.getLogger(__name__)


class Fanout:
    def __init__(self) -> None:
        self._links: list[tuple[str, Link]] = []
        self._bugs: dict[str, tuple[float, Fault]] = {}

    def add(self, name: str, link: Link) -> None:
        self._links.append((name, link))

    def publish(self, messages: Iterable[Message]) -> None:
        for message in messages:
            for name, link in self._links:
                self.guard(name, link.publish, message)

    def guard(self, name: str, call: Callable[..., T], *arguments: object) -> T | None:
        """Calls a part that the relays can do without. If it fails, that becomes a fault."""
        try:
            return call(*arguments)
        except Exception as error:  # noqa: BLE001 - logged and reported by `note`
            self.note(name, error, until_s=time.monotonic() + REMEMBER_BUG_S)
            return None

    def faults(self, now_s: float) -> list[Fault]:
        found = [fault for name, link in self._links for fault in self.guard(name, link.faults) or ()]
        return found + [fault for until_s, fault in list(self._bugs.values()) if now_s < until_s]

    def close(self) -> None:
        """All at once, so that a stop takes as long as the slowest link and no longer."""
        closers = [threading.Thread(target=link.close, name=name, daemon=True) for name, link in self._links]
        for closer in closers:
            closer.start()
        deadline_s = time.monotonic() + CLOSE_S + 1
        for closer in closers:
            closer.join(max(0.0, deadline_s - time.monotonic()))

    def note(self, name: str, error: BaseException | None, *, until_s: float) -> None:
        if name not in self._bugs or self._bugs[name][0] < time.monotonic():
            log.error("%s failed", name, exc_info=error)
        detail = f"{name} failed ({error!r}): restart the node, and please report this"
        self._bugs[name] = until_s, Fault(code="software", subject=name, detail=detail)
