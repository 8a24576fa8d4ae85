"""The node's way to the disk: the sample loop hands over, and one thread does all the waiting."""

import logging
import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from edge.errors import InputError
from edge.links.link import CLOSE_S, Site
from edge.messages.base import Message
from edge.messages.health import Fault, Status
from edge.messages.regional import WaveformRequest
from edge.node.storage import layout
from edge.node.storage.archive import DISK_FULL, Archive
from edge.node.storage.miniseed import to_miniseed
from edge.node.storage.pending import Pending
from edge.node.storage.ring import HELD_S, Mark, Ring
from edge.node.storage.rows import AuditRow, fault_name
from edge.node.storage.scribe import Scribe
from edge.node.storage.settings import StorageSettings
from firmware_io.block import Block

log = logging.getLogger(__name__)

MAX_QUEUED = 10_000
IDLE_S = 10.0
RETRY_S = 2.0
STALLED_S = 15.0
DAMAGE_SHOWN_S = 30.0
REHEARSAL_GAP_S = 5.0
NOT_STORED = ("waveform", "waveform-request")

Deliver = Callable[[bytes | None, str | None], None]


class Storage:
    """A `Link`. One thread at a time may call it, and only `close` ever waits."""

    def __init__(self, settings: StorageSettings, state_dir: Path, site: Site) -> None:
        self._settings = settings
        self._state_dir = state_dir
        self._site = site
        self._ring: Ring | None = None
        self._test_ring: Ring | None = None
        self._test_fed_s = -math.inf
        self._health: object = None
        self._pending = Pending()
        self._scribe = Scribe(site, settings.before_s, self._pending)
        self._archive = Archive(settings, state_dir)
        self._jobs: deque[Callable[[], None]] = deque()
        self._fault: Fault | None = None
        self._damage: tuple[Fault, float] | None = None
        self._busy_since_s = math.inf
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="storage", daemon=True)
        self._thread.start()

    def feed(self, block: Block, *, test: bool = False) -> None:
        """Call it before publishing the block's messages. `test` marks an emulator beside the sensor."""
        if not len(block):
            return
        if test:
            ring = self._test_ring if self._rehearsing() else None
            self._test_ring = ring.feed(block) if ring else Ring(block)
            self._test_fed_s = time.monotonic()
        else:
            self._ring = self._ring.feed(block) if self._ring else Ring(block)

    def publish(self, message: Message) -> None:
        kind = message.type
        if isinstance(message, Status):
            health = (message.state, {fault_name(fault) for fault in message.faults})
            if health == self._health:
                return
            self._health = health
        if kind in NOT_STORED or (kind == "estimate" and len(self._jobs) > MAX_QUEUED // 2):
            return
        ring = self._test_ring if message.test and self._rehearsing() else self._ring
        job = partial(self._scribe.note, message, ring.mark() if ring else None, time.monotonic())
        self._queue(job, wake=kind != "estimate")

    def audit(self, action: str, detail: str = "", by: str | None = None) -> None:
        row = AuditRow(time=datetime.now(UTC), act=action, detail=detail, by=by)
        self._queue(partial(self._scribe.audit, row, time.monotonic()))

    def answer(self, request: WaveformRequest, deliver: Deliver) -> None:
        """Calls `deliver(miniseed, error)` on the storage thread."""
        self._queue(partial(self._answer, request, self._ring.mark() if self._ring else None, deliver))

    def faults(self) -> list[Fault]:
        now_s, fault, damage = time.monotonic(), self._fault, self._damage
        faults = [fault] if fault else []
        if damage and now_s < damage[1]:
            faults.append(damage[0])
        if now_s - self._busy_since_s > STALLED_S:
            detail = f"the disk under {self._state_dir} has not answered for {STALLED_S:g} s; check the card"
            faults.append(Fault(code="store-stalled", detail=detail))
        return faults

    def close(self, timeout_s: float = CLOSE_S) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(timeout_s)

    def _rehearsing(self) -> bool:
        return time.monotonic() - self._test_fed_s < REHEARSAL_GAP_S

    def _queue(self, job: Callable[[], None], *, wake: bool = True) -> None:
        if len(self._jobs) < MAX_QUEUED:
            self._jobs.append(job)
        if wake:
            self._wake.set()

    def _run(self) -> None:
        visit_s = retry_s = 0.0
        while True:
            stopping = self._closing
            now_s = self._busy_since_s = time.monotonic()
            self._take_jobs(now_s, stopping)
            if stopping or now_s >= min(visit_s, max(self._pending.due_s, retry_s)):
                succeeded = self._visit_disk(write=stopping or now_s >= self._pending.due_s)
                retry_s = 0.0 if succeeded else time.monotonic() + RETRY_S
                visit_s = retry_s or time.monotonic() + IDLE_S
            self._busy_since_s = math.inf
            if stopping:
                return
            wait_s = min(visit_s, max(self._pending.due_s, retry_s)) - time.monotonic()
            self._wake.wait(min(wait_s, 1.0) if self._scribe.under_way else wait_s)
            self._wake.clear()

    def _take_jobs(self, now_s: float, stopping: bool) -> None:
        jobs = [self._jobs.popleft() for _ in range(len(self._jobs))]
        jobs.append(partial(self._scribe.tick, now_s, stopping=stopping))
        for job in jobs:
            try:
                job()
            except Exception:
                log.exception("could not prepare something for the store")

    def _visit_disk(self, *, write: bool) -> bool:
        try:
            self._archive.check_version()
            free_mb = self._archive.free_mb()
            self._scribe.cramped = free_mb < self._settings.min_free_mb
            try:
                if write:
                    self._pending.write(self._archive.append)
            finally:
                self._archive.tidy(self._scribe.under_way, cramped=self._scribe.cramped or bool(self._fault))
        except Exception as error:  # noqa: BLE001 (whatever it was, it is reported and tried again)
            self._fault = self._explain(error)
            return False
        finally:
            self._report_damage()
        low = f"only {free_mb:.0f} MB are free under {self._state_dir}; make room"
        self._fault = Fault(code="disk-full", detail=low) if self._scribe.cramped else None
        return True

    def _explain(self, error: Exception) -> Fault:
        if isinstance(error, InputError):
            return Fault(code="store-newer", detail=str(error))
        if (
            getattr(error, "errno", None) in DISK_FULL
            or getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL
        ):
            detail = f"the disk under {self._state_dir} is full, so events wait in memory; make room"
            return Fault(code="disk-full", detail=detail)
        cause = getattr(error, "strerror", None) or repr(error)
        detail = f"cannot write under {self._state_dir} ({cause}), so events wait in memory; check the card"
        return Fault(code="store-failed", detail=detail)

    def _report_damage(self) -> None:
        if cause := self._archive.damage:
            self._archive.damage = None
            detail = (
                f"{layout.DATABASE} was damaged ({cause}) and is rebuilt from the journals; check the card"
            )
            self._damage = (Fault(code="store-corrupt", detail=detail), time.monotonic() + DAMAGE_SHOWN_S)

    def _answer(self, request: WaveformRequest, mark: Mark | None, deliver: Deliver) -> None:
        if request.station_event is not None:
            path = self._state_dir / layout.waveform_of(layout.event_journal(request.station_event))
            try:
                data = path.read_bytes()
            except OSError:
                deliver(None, "the node holds no waveform of that event")
                return
        elif mark:
            length = round(min(max(request.duration_s, 0.0), HELD_S) * mark.rate_hz)
            data = to_miniseed(self._site, mark, mark.count - length, mark.count)
        else:
            data = b""
        deliver(data or None, None if data else "the node holds no samples of that time")
