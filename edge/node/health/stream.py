"""Judges a sensor by how its samples arrive: late, at the wrong rate, or among unreadable data."""

from edge.messages.health import Fault
from edge.node.health.signal import Persistent
from firmware_io.sensors.base import Sensor

WINDOW_S = 2.0
MAX_RATE_ERROR = 0.05
MAX_UNREADABLE = 0.05
"""Of the samples. A board may print a line about itself each second without being faulty."""


class StreamHealth:
    """Reads only what the driver has already counted."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._counted: tuple[float, int, int] | None = None
        self._rate = Persistent(20, 4)
        self._garbled = Persistent(4, 4)

    def judge(self, now_s: float) -> None:
        counters = self._sensor.counters
        if self._counted is not None:
            since_s, samples, skipped = self._counted
            if now_s - since_s < WINDOW_S:
                return
            self._rate.observe(self._wrong_rate(), WINDOW_S)
            self._garbled.observe(
                self._unreadable(counters.samples - samples, counters.skipped - skipped), WINDOW_S
            )
        self._counted = now_s, counters.samples, counters.skipped

    def faults(self) -> list[Fault]:
        sensor = self._sensor
        faults = [fault for fault in (self._rate.fault, self._garbled.fault) if fault]
        if sensor.lateness_s > sensor.late_after_s:
            detail = f"samples arrive {sensor.lateness_s:.1f} s late: check the line and the sensor's clock"
            faults.append(Fault(code="sensor-late", detail=detail, critical=True))
        if notice := sensor.notice:
            faults.append(Fault(code="sensor-notice", detail=notice))
        return faults

    def _wrong_rate(self) -> Fault | None:
        measured_hz, nominal_hz = self._sensor.measured_rate_hz, self._sensor.rate_hz
        if measured_hz is None or abs(measured_hz / nominal_hz - 1) <= MAX_RATE_ERROR:
            return None
        detail = (
            f"samples come at {measured_hz:.4g} Hz, not {nominal_hz:g}, so every measure is off: set rate_hz"
        )
        return Fault(code="sensor-rate", detail=detail)

    def _unreadable(self, samples: int, skipped: int) -> Fault | None:
        if not samples or skipped <= MAX_UNREADABLE * samples:
            return None
        detail = (
            f"much of what comes from {self._sensor.name} cannot be read: check the cable and its shielding"
        )
        return Fault(code="sensor-garbled", detail=detail)
