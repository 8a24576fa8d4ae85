"""The last minutes of samples, in fixed memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_io.block import Block

HELD_S = 600.0


@dataclass(frozen=True, slots=True)
class Mark:
    """A moment in a ring: `count` samples had come, the newest at `utc_ns`.

    Times are counted from a mark, so a clock that is set leaves no tear in a waveform.
    """

    ring: "Ring"
    count: int
    utc_ns: int
    rate_hz: float

    def index_at(self, utc_ns: int) -> int:
        return self.count - 1 + round((utc_ns - self.utc_ns) * self.rate_hz / 1e9)

    def utc_ns_at(self, index: int) -> int:
        return self.utc_ns + round((index - self.count + 1) * 1e9 / self.rate_hz)


class Ring:
    """One thread feeds it and another reads, with no lock. A lost sample takes its place as NaN."""

    def __init__(self, block: Block) -> None:
        self.count = 0
        self._rate_hz = block.rate_hz
        self._size = round(HELD_S * block.rate_hz)
        self._accel_m_s2 = np.empty((self._size, 3), np.float32)
        self._claimed = 0
        self._write(block.accel_m_s2)
        self._newest = (self.count, block)

    def feed(self, block: Block) -> "Ring":
        """The ring that now holds the block: a new one after a change of rate or a long gap."""
        if abs(block.rate_hz - self._rate_hz) > 0.05 * self._rate_hz or block.missing_before >= self._size:
            return Ring(block)
        if block.missing_before > 0:
            self._write(np.broadcast_to(np.nan, (block.missing_before, 3)))
        self._write(block.accel_m_s2)
        self._newest = (self.count, block)
        return self

    def mark(self) -> Mark:
        count, block = self._newest
        # Three decimals are what miniSEED's 32-bit rate can carry.
        return Mark(self, count, block.utc_ns(len(block) - 1), round(block.rate_hz, 3))

    def read(self, start: int, stop: int) -> tuple[int, NDArray[np.float32]]:
        """What is still held of these samples, and the index of the first."""
        start, stop = max(start, 0, self._claimed - self._size), min(stop, self.count)
        samples = self._accel_m_s2.take(np.arange(start, stop), axis=0, mode="wrap")
        overwritten = max(0, self._claimed - self._size - start)
        return start + overwritten, samples[overwritten:]

    def _write(self, accel_m_s2: NDArray[np.float64]) -> None:
        length = len(accel_m_s2)
        self._claimed = self.count + length
        at = self.count % self._size
        if at + length <= self._size:
            self._accel_m_s2[at : at + length] = accel_m_s2
        else:
            places = np.arange(max(self.count, self._claimed - self._size), self._claimed) % self._size
            self._accel_m_s2[places] = accel_m_s2[-len(places) :]
        self.count = self._claimed
