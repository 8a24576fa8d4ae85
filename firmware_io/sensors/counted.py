"""The common part of sensors that are wired to the host and have no clock of their own."""

import numpy as np
from numpy.typing import NDArray

from firmware_io.block import Block
from firmware_io.sensors.base import Clocks, Sensor
from firmware_io.sensors.sample_clock import SampleClock

Run = tuple[int, list[float]]
"""How many samples were lost, then the x, y, z, x, y, z... in m/s² of the unbroken run that follows."""


def add_sample(runs: list[Run], lost: int, x: float, y: float, z: float) -> None:
    if lost or not runs:
        runs.append((lost, [x, y, z]))
    else:
        runs[-1][1].extend((x, y, z))


class CountedSensor(Sensor):
    def __init__(self, name: str, rate_hz: float, clocks: Clocks) -> None:
        super().__init__(name, rate_hz, clocks)
        self._clock = SampleClock(rate_hz, clocks)

    @property
    def measured_rate_hz(self) -> float | None:
        return self._clock.measured_rate_hz

    @property
    def lateness_s(self) -> float:
        return self._clock.lateness_s

    def _blocks(self, runs: list[Run], newest_s: float) -> list[Block]:
        """Time runs whose very last sample was taken at `newest_s`."""
        if len(runs) == 1:
            return [self._block(runs[0], newest_s)]
        to_come = sum(lost + len(values) // 3 for lost, values in runs)
        blocks = []
        for run in runs:
            to_come -= run[0] + len(run[1]) // 3
            blocks.append(self._block(run, newest_s - to_come / self.rate_hz))
        return blocks

    def _block(self, run: Run, newest_s: float) -> Block:
        accel_m_s2: NDArray[np.float64] = np.array(run[1]).reshape(-1, 3)
        start_utc_ns, missing = self._clock.stamp(len(accel_m_s2), newest_s, run[0])
        self._heard_s = newest_s
        self.counters.samples += len(accel_m_s2)
        if missing:
            self.counters.gaps += 1
            self.counters.missing += missing
        return Block(accel_m_s2, start_utc_ns, self._clock.rate_hz, missing)
