"""Times samples by their count, and steers that count to the host's clock.

A sample can arrive late but never early, so only the promptest arrival of each window is believed.
A line through those arrivals gives the sensor's true rate, and what offset remains is slewed away.
All of it runs on the monotonic clock; UTC only labels the result.
"""

import math
from collections import deque
from collections.abc import Iterable

from firmware_io.sensors.base import Clocks

WINDOW_S = 2.0
FIT_WINDOWS = 30
MAX_RATE_ERROR = 0.05
"""Beyond this the rate is wrongly configured, or a record is being played fast: the nominal one is kept."""
MAX_SLEW = 0.005
SLEW_S = 3 * WINDOW_S
GAP_S = 1.0
"""Samples this far behind the count, after a silence as long, follow a gap."""
STEP_S = 0.25
"""An offset that is too large to slew."""
UTC_STEP_NS = 20_000_000


def median_rate_hz(marks: Iterable[tuple[int, float]], stride: int, min_span_s: float) -> float | None:
    """The median slope between (count, time) marks `stride` apart, which a loss or a burst cannot bend."""
    points = list(marks)
    rates_hz = sorted(
        (count_b - count_a) / (time_b - time_a)
        for (count_a, time_a), (count_b, time_b) in zip(points, points[stride:], strict=False)
        if time_b - time_a > min_span_s
    )
    return rates_hz[len(rates_hz) // 2] if rates_hz else None


class SampleClock:
    def __init__(self, rate_hz: float, clocks: Clocks) -> None:
        self.rate_hz = rate_hz
        """The rate that spaces the samples now."""
        self.measured_rate_hz: float | None = None
        self.lateness_s = 0.0
        self._nominal_hz = rate_hz
        self._clocks = clocks
        self._count = 0
        self._next_s = math.nan
        self._last_arrival_s = -math.inf
        self._window_ends_s = math.inf
        self._least_lateness_s = math.inf
        self._promptest = (0, 0.0)
        self._arrivals: deque[tuple[int, float]] = deque(maxlen=FIT_WINDOWS)
        self._utc_offset_ns = 0
        self._was_behind = False

    def interrupt(self) -> None:
        """The stream has broken off: whatever comes next follows a gap of unknown length."""
        self._window_ends_s = math.inf

    def stamp(self, samples: int, now_s: float, lost: int = 0) -> tuple[int, int]:
        """Time samples whose last arrived at `now_s`, and which follow `lost` others.

        Returns the UTC of the first, in nanoseconds, and how many are missing before it.
        """
        if now_s >= self._window_ends_s:
            self._steer(now_s)
        start_s = self._next_s + lost / self.rate_hz
        lateness_s = now_s - start_s - (samples - 1) / self.rate_hz
        if self._window_ends_s == math.inf or (lateness_s > GAP_S and now_s - self._last_arrival_s > GAP_S):
            start_s, lost = self._restart(samples, now_s)
            lateness_s = now_s - start_s - (samples - 1) / self.rate_hz
        self._count += lost + samples
        self._next_s = start_s + samples / self.rate_hz
        self._last_arrival_s = now_s
        self.lateness_s = lateness_s
        if lateness_s < self._least_lateness_s:
            self._least_lateness_s = lateness_s
            self._promptest = (self._count, now_s)
        if abs(self._clocks.utc_ns() - now_s * 1e9 - self._utc_offset_ns) > UTC_STEP_NS:
            self._read_utc_offset()
        return self._utc_offset_ns + round(start_s * 1e9), lost

    def _restart(self, samples: int, now_s: float) -> tuple[float, int]:
        start_s, lost = now_s - (samples - 1) / self.rate_hz, 0
        if self._count:
            start_s = max(start_s, self._next_s + 1 / self.rate_hz)
            lost = round((start_s - self._next_s) * self.rate_hz)
        self._arrivals.clear()
        self._open_window(now_s)
        return start_s, lost

    def _open_window(self, now_s: float) -> None:
        self._window_ends_s = now_s + WINDOW_S
        self._least_lateness_s = math.inf

    def _read_utc_offset(self) -> None:
        # A pause between the readings of the two clocks would pass for a step.
        before_s = self._clocks.monotonic_s()
        utc_ns = self._clocks.utc_ns()
        if self._clocks.monotonic_s() - before_s < 0.001 or not self._utc_offset_ns:
            offset_ns = utc_ns - round(before_s * 1e9)
            if abs(offset_ns - self._utc_offset_ns) > UTC_STEP_NS:
                self._utc_offset_ns = offset_ns

    def _steer(self, now_s: float) -> None:
        offset_s = self._least_lateness_s
        self._open_window(now_s)
        self._arrivals.append(self._promptest)
        if len(self._arrivals) >= 3:
            stride = max(1, len(self._arrivals) // 5)
            self.measured_rate_hz = (
                median_rate_hz(self._arrivals, stride, WINDOW_S / 2) or self.measured_rate_hz
            )
        true_hz = self.measured_rate_hz or self._nominal_hz
        steady = abs(true_hz / self._nominal_hz - 1) < MAX_RATE_ERROR
        # One late window may be a stalled host that will yet catch up; two mean that samples were lost.
        behind = offset_s > STEP_S
        settled_ahead = offset_s < -STEP_S and steady and len(self._arrivals) == FIT_WINDOWS
        if (behind and self._was_behind) or settled_ahead:
            self._next_s += offset_s
            behind = False
        elif not steady:
            self.rate_hz = self._nominal_hz
        elif abs(offset_s) > STEP_S:
            self.rate_hz = true_hz
        else:
            self.rate_hz = true_hz * (1 - max(-MAX_SLEW, min(MAX_SLEW, offset_s / SLEW_S)))
        self._was_behind = behind
