"""Finds lost and repeated samples from a counter or a timer that a device sends with each.

Either may wrap, restart or be garbled, so a value that makes no sense costs no sample.
"""

import math

MAX_GAP_S = 2.0
"""A longer jump is a restart or a garbled value. A real gap that long shows on the host's clock."""
MAX_REPEATS = 8
"""More in a row are a counter that has stuck or restarted, and their samples are good."""
_TICKS_PER_S = (1.0, 1e3, 1e6, 1e9)


class SampleCounter:
    """A count that rises by a fixed step, learnt from the first equal steps, and wraps at a power of two."""

    def __init__(self, rate_hz: float) -> None:
        self._max_steps = MAX_GAP_S * rate_hz
        self._last = math.nan
        self._step = math.nan
        self._odd_rise = math.nan
        self._odd_run = 0
        self._repeats = 0

    def lost_before(self, count: float) -> int:
        """How many samples are missing before this one, or -1 if it has been seen already."""
        rise = count - self._last
        if rise < 0 and count >= 0:
            wrapped = rise + 2 ** math.frexp(self._last)[1]
            if self._last >= 128 and wrapped < self._last / 4:
                rise = wrapped
        if rise == self._step:
            self._last, self._repeats, self._odd_run = count, 0, 0
            return 0
        if -MAX_REPEATS * self._step < rise <= 0 and self._repeats < MAX_REPEATS:
            self._repeats += 1
            return -1
        self._last = count
        self._odd_run = self._odd_run + 1 if rise == self._odd_rise else 1
        self._odd_rise = rise
        if rise > 0 and self._odd_run >= 3:
            self._step = rise
        steps = rise / self._step
        return round(steps) - 1 if 1 < steps <= self._max_steps else 0


class SampleTimer:
    """A time in s, ms, µs or ns, whichever fits the rate. It jitters, so one lost sample may not show."""

    def __init__(self, rate_hz: float, max_gap_s: float = MAX_GAP_S) -> None:
        self._rate_hz = rate_hz
        self._max_steps = max_gap_s * rate_hz
        self._last = math.nan
        self._step = math.nan
        self._fitting = 0

    def lost_before(self, time: float) -> int:
        """How many samples are missing before this one, or -1 if it repeats the one before."""
        rise, self._last = time - self._last, time
        steps = rise / self._step
        if 0.4 < steps < 1.75:
            self._fitting += 1
            return 0
        # A timer too coarse to tell samples apart never earns this trust.
        trusted, self._fitting = self._fitting >= 3, 0
        if trusted and rise == 0:
            return -1
        if trusted and 1 < steps <= self._max_steps:
            return round(steps) - 1
        for ticks in _TICKS_PER_S:
            if 0.4 < rise * self._rate_hz / ticks < 1.75:
                self._step = ticks / self._rate_hz
        return 0
