"""Test mode: an emulator's samples go through the real wiring, marked as a test, for a limited time."""

import time
from collections.abc import Callable

from edge.errors import InputError
from edge.messages.health import Fault
from edge.node.control.protocol import Rehearse, Reply
from edge.node.watch import Watch
from edge.settings import convert_settings
from firmware_io.sensors.settings import SensorSettings

LONGEST_OVERRUN_S = 300.0


class Rehearsal:
    """The emulator is either a second sensor, `guest`, or has taken the place of the node's own."""

    def __init__(
        self,
        own: Watch,
        *,
        watch_guest: Callable[[SensorSettings], Watch],
        note: Callable[[str, str, str], None],
        ended: Callable[[], None],
    ) -> None:
        """`note` takes an act, its detail and who asked, for the audit log."""
        self.guest: Watch | None = None
        self._own = own
        self._watch_guest = watch_guest
        self._note = note
        self._ended = ended
        self._until_s: float | None = None

    def left_s(self, now_s: float) -> float | None:
        return None if self._until_s is None else round(max(0.0, self._until_s - now_s), 1)

    def obey(self, request: Rehearse) -> Reply:
        if request.duration_s == 0:
            self.end("ended on request", request.by)
            return Reply(ok=True, text="test mode is off")
        if self._own.detector.shaking and not self._own.stamper.test:
            return Reply(ok=False, text="refused: the ground is shaking")
        guest = None
        if request.sensor is not None:
            try:
                settings = convert_settings(request.sensor, SensorSettings, source="refused", key="sensor")
            except InputError as error:
                return Reply(ok=False, text=str(error))
            guest = self._watch_guest(settings)
        self.end("replaced by another test", request.by)
        self.guest, self._until_s = guest, time.monotonic() + request.duration_s
        if guest is None:
            self._own.finish()
            self._own.stamper.test = True
        text = f"test mode for {request.duration_s:g} s, on {(guest or self._own).sensor.name}"
        self._note("test", text, request.by)
        return Reply(ok=True, text=text)

    def tick(self, now_s: float) -> None:
        if self._until_s is None:
            return
        if self.guest:
            self.guest.tick(now_s)
        # Shaking that began as a test must not turn into a real alarm because the time has run out.
        emulated_shaking = self._own.stamper.test and self._own.detector.event is not None
        if now_s >= self._until_s + emulated_shaking * LONGEST_OVERRUN_S:
            self.end("expired")

    def give_way(self) -> None:
        if self.guest:
            self.end("a real alarm has taken over")

    def faults(self) -> list[Fault]:
        detail = "in test mode: even a real earthquake would drive only the outputs enrolled in tests"
        return [Fault(code="test-mode", detail=detail)] if self._own.stamper.test else []

    def end(self, why: str, by: str = "node") -> None:
        if self._until_s is None:
            return
        self._until_s = None
        if self.guest:
            self.guest.close()
            self.guest = None
        else:
            self._own.finish()
            self._own.stamper.test = False
        self._ended()
        self._note("test-end", why, by)
