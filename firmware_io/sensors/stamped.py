"""The common part of sensors that stamp their own packets: order, gaps, age, and either clock being set."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from firmware_io.block import Block
from firmware_io.sensors.axes import Piece
from firmware_io.sensors.base import Clocks, Sensor
from firmware_io.sensors.sample_clock import MAX_RATE_ERROR, MAX_SLEW, median_rate_hz

CLOCK_STEP_S = 30.0
"""Stamps that jump this far beyond the time that has passed come from a clock that was set."""
MAX_UNIX_S = 2.0**33


class StampedSensor(Sensor):
    def __init__(self, name: str, rate_hz: float, clocks: Clocks, max_age_s: float | None) -> None:
        """Older samples are dropped. `max_age_s` is None for a source that keeps no backlog to replay."""
        super().__init__(name, rate_hz, clocks)
        self._max_age_s = max_age_s
        self._jitter_s = 0.0
        """How far a stamp may stray; beyond 0, stamps only steer the count of samples."""
        self._spacing_hz = rate_hz
        self._measured_hz: float | None = None
        self._marks: deque[tuple[int, float]] = deque(maxlen=48)
        self._pieces = 0
        self._next_s = self._stamp_s = math.nan
        self._held: list[Piece] = []
        self._lateness_s = 0.0
        self._stale = False
        self._utc_offset_s = math.nan
        self._stepped_s = 0.0
        self._shift_s: float | None = None

    @property
    def measured_rate_hz(self) -> float | None:
        return self._measured_hz

    @property
    def lateness_s(self) -> float:
        return self._lateness_s

    def _no_samples(self) -> str:
        if self._stale:
            return (
                f"the data from {self.name} are more than {self._max_age_s:g} s old, and are dropped: "
                "check the link, and the clocks at both ends"
            )
        return super()._no_samples()

    def _accept(self, start_s: float, accel_m_s2: NDArray[np.float64]) -> list[Block]:
        """The blocks, if any, that come of a piece whose first sample is stamped `start_s`."""
        now_s = self._clocks.monotonic_s()
        age_s = self._age_s(start_s + (len(accel_m_s2) - 1) / self.rate_hz, now_s)
        self._stale = self._max_age_s is not None and self._excused(age_s) > self._max_age_s
        if self._stale:
            self.counters.stale += len(accel_m_s2)
            self._lateness_s = self._excused(age_s)
            return []
        pieces, missing = self._in_order(start_s, accel_m_s2, now_s - self._heard_s)
        if not pieces:
            return []
        self._heard_s, self._lateness_s = now_s, self._excused(age_s)
        if abs(age_s) < self.late_after_s:
            self._stepped_s = 0.0
        if self._shift_s is None:
            # The sensor's stamps are the better ones, but messages must bear times that the host believes.
            self._shift_s = age_s if abs(age_s) > CLOCK_STEP_S else 0.0
        return [
            self._block(piece, 0 if index else missing, self._shift_s) for index, piece in enumerate(pieces)
        ]

    def _age_s(self, stamp_s: float, now_s: float) -> float:
        utc_s = self._clocks.utc_ns() / 1e9
        step_s = utc_s - now_s - self._utc_offset_s
        if abs(step_s) > 1.0:
            self._stepped_s, self._shift_s = self._stepped_s + step_s, None
        self._utc_offset_s = utc_s - now_s
        return utc_s - stamp_s

    def _excused(self, age_s: float) -> float:
        """Data do not become late because a clock was set."""
        return min(age_s, age_s - self._stepped_s, key=abs)

    def _in_order(
        self, start_s: float, accel_m_s2: NDArray[np.float64], waited_s: float
    ) -> tuple[list[Piece], int]:
        """The pieces that come next, and how many samples are missing before them."""
        jump_s = start_s - self._next_s
        # With loose stamps the count can run ahead of them, but a later stamp still means new samples.
        newer = self._jitter_s > 0 and start_s - self._stamp_s > self._jitter_s / 2
        if jump_s < -self._tolerance_s and not newer:
            seen = round(-jump_s * self.rate_hz)
            if seen + self._jitter_s * self.rate_hz >= len(accel_m_s2):
                return self._from_the_past((start_s, accel_m_s2), waited_s)
            start_s, accel_m_s2, jump_s = start_s + seen / self.rate_hz, accel_m_s2[seen:], 0.0
        self._held = []
        if jump_s > waited_s + CLOCK_STEP_S:
            return self._after_step([(start_s, accel_m_s2)], waited_s)
        return [(start_s, accel_m_s2)], round(jump_s * self.rate_hz) if jump_s > self._tolerance_s else 0

    def _from_the_past(self, piece: Piece, waited_s: float) -> tuple[list[Piece], int]:
        """A repeat or a straggler, unless more follow on from it: then the sensor's clock was set back."""
        if self._held:
            last_s, last = self._held[-1]
            if abs(piece[0] - last_s - len(last) / self.rate_hz) > self._tolerance_s:
                self._held = []
        self._held = [*self._held[-7:], piece]
        far_back = self._next_s - piece[0] > CLOCK_STEP_S + (self._max_age_s or 0.0)
        in_place_of_new = self._max_age_s is None and waited_s > 2.5 * len(piece[1]) / self.rate_hz
        if len(self._held) > 1 and (far_back or in_place_of_new):
            pieces, self._held = self._held, []
            self.counters.repeats -= len(pieces) - 1
            return self._after_step(pieces, waited_s)
        self.counters.repeats += 1
        return [], 0

    def _after_step(self, pieces: list[Piece], waited_s: float) -> tuple[list[Piece], int]:
        """The stamps no longer tell what was lost, so the time waited must."""
        lost_s = waited_s - sum(len(accel_m_s2) for _, accel_m_s2 in pieces) / self.rate_hz
        lost_s = lost_s if lost_s > self.silent_after_s else 0.0
        self._stepped_s -= pieces[0][0] - self._next_s - lost_s
        self._shift_s = None
        return pieces, round(lost_s * self.rate_hz)

    @property
    def _tolerance_s(self) -> float:
        return self._jitter_s or 0.9 / self.rate_hz

    def _block(self, piece: Piece, missing: int, shift_s: float) -> Block:
        start_s, accel_m_s2 = piece
        self._stamp_s = start_s
        if abs(start_s - self._next_s) <= self._jitter_s:
            most_s = len(accel_m_s2) * MAX_SLEW / self.rate_hz
            start_s = self._next_s + max(-most_s, min(most_s, 0.1 * (start_s - self._next_s)))
        # Marks far apart span many gaps, so those must be counted; neighbouring ones outvote them.
        lost = self.counters.missing + missing if self._jitter_s else 0
        self._marks.append((self.counters.samples + lost, start_s))
        self._pieces += 1
        if self._pieces % 8 == 0:
            self._measure_rate()
        self._next_s = start_s + len(accel_m_s2) / self._spacing_hz
        self.counters.samples += len(accel_m_s2)
        if missing:
            self.counters.gaps += 1
            self.counters.missing += missing
        return Block(accel_m_s2, round((start_s + shift_s) * 1e6) * 1000, self._spacing_hz, missing)

    def _measure_rate(self) -> None:
        self._measured_hz = median_rate_hz(self._marks, 32 if self._jitter_s else 1, 0.0)
        if self._measured_hz and abs(self._measured_hz / self.rate_hz - 1) < MAX_RATE_ERROR:
            self._spacing_hz = round(self._measured_hz, 3)
