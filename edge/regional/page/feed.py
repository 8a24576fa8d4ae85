"""What browsers are told as it happens: the network's health, the live event, and the time."""

import asyncio
import time
from typing import Any

import msgspec

from edge.regional.page.office import Office, utc_now
from edge.web.audience import Audience

_STEP_S = 0.15
_NETWORK_EVERY_S = 1.0
_CLOCK_EVERY_S = 2.0
_RECENT_ENTRIES = 30
_LISTED_BULLETINS = 1000


class Feed:
    def __init__(self, office: Office) -> None:
        self.audience = Audience()
        self._office = office

    def greeting(self) -> list[str]:
        return [
            _frame("clock"),
            _frame("network", self.network()),
            _frame("live", self._office.live.snapshot()),
        ]

    def network(self) -> dict[str, Any]:
        office = self._office
        shown = ("event", "revision", "origin_time", "magnitude", "magnitude_type", "stations")
        return {
            "nodes": office.nodes.rows(),
            "recent": office.history.entries(None, _RECENT_ENTRIES),
            "bulletins": [
                {"name": name} | {field: getattr(bulletin, field) for field in shown}
                for name, bulletin in office.archive.headlines()[:_LISTED_BULLETINS]
            ],
            "problems": office.problems(),
        }

    async def run(self) -> None:
        """Sends whole states, and only so often, so that a storm of messages costs the same as a few."""
        office = self._office
        live_version, network_version = -1, None
        network_s = clock_s = 0.0
        while True:
            await asyncio.sleep(_STEP_S)
            if not self.audience:
                continue
            now_s = time.monotonic()
            if live_version != office.live.version:
                live_version = office.live.version
                self.audience.tell(_frame("live", office.live.snapshot()))
            version = (office.nodes.version, office.archive.version, office.problems())
            if version != network_version and now_s - network_s >= _NETWORK_EVERY_S:
                network_version, network_s = version, now_s
                self.audience.tell(_frame("network", self.network()))
            if now_s - clock_s >= _CLOCK_EVERY_S:
                clock_s = now_s
                self.audience.tell(_frame("clock"))


def _frame(kind: str, state: object = None) -> str:
    return msgspec.json.encode({"type": kind, "now": utc_now(), "state": state}).decode()
