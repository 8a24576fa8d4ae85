"""Which message goes to the broker next. It is bounded, and drops what is oldest."""

import threading
from collections import deque
from collections.abc import Iterable

from edge.links.mqtt.parcel import Lane, Parcel
from edge.links.mqtt.spool import Spool

BACKLOG_S = 0.25
"""What has waited longer is a backlog. Fresher messages keep their order, a pick before its alarm."""


class Outbox:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._queues: dict[Lane, deque[Parcel]] = {
            Lane.URGENT: deque(maxlen=200),
            Lane.LIVE: deque(maxlen=2000),
            Lane.RETAINED: deque(maxlen=1),
        }
        self._retained: Parcel | None = None
        self._kept_in_flight = False
        self._refused_until_s: dict[str, float] = {}
        self._lock = threading.Lock()

    def put(self, parcel: Parcel) -> None:
        if parcel.lane is Lane.KEPT:
            self._spool.add(parcel)
            return
        with self._lock:
            self._queues[parcel.lane].append(parcel)
            if parcel.lane is Lane.RETAINED:
                self._retained = parcel

    def peek(self, now_s: float, *, crowded: bool) -> Parcel | None:
        """While the connection is `crowded` with unanswered messages, only an urgent one may go."""
        with self._lock:
            for queue in self._queues.values():
                while queue and queue[0].deadline_s <= now_s:
                    queue.popleft()
            heads = {lane: queue[0] for lane, queue in self._queues.items() if queue}
        urgent = heads.pop(Lane.URGENT, None)
        if crowded:
            return urgent
        refused = [topic for topic, until_s in self._refused_until_s.items() if now_s < until_s]
        if not self._kept_in_flight and (kept := self._spool.first(refused)):
            heads[Lane.KEPT] = kept
        oldest = min(heads.values(), key=lambda parcel: parcel.order, default=None)
        if urgent and (not oldest or urgent.order < oldest.order or now_s - oldest.queued_s > BACKLOG_S):
            return urgent
        return oldest

    def sent(self, parcel: Parcel) -> None:
        if parcel.lane is Lane.KEPT:
            # One at a time, so that a lost connection can neither reorder them nor repeat a batch.
            self._kept_in_flight = True
            return
        with self._lock:
            queue = self._queues[parcel.lane]
            if queue and queue[0] is parcel:
                queue.popleft()

    def acknowledged(self, parcel: Parcel) -> None:
        if parcel.lane is Lane.KEPT:
            self._spool.remove(parcel)
            self._kept_in_flight = False

    def refused(self, parcel: Parcel, retry_at_s: float) -> None:
        if parcel.lane is Lane.KEPT:
            self._kept_in_flight = False
            self._refused_until_s[parcel.topic] = retry_at_s

    def connection_lost(self, unanswered: Iterable[Parcel]) -> None:
        self._kept_in_flight = False
        with self._lock:
            for parcel in reversed([p for p in unanswered if p.lane in (Lane.URGENT, Lane.LIVE)]):
                queue = self._queues[parcel.lane]
                if len(queue) != queue.maxlen:
                    queue.appendleft(parcel)
            if self._retained:
                self._queues[Lane.RETAINED].append(self._retained)
