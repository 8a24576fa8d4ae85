"""Joins three channels that travel in separate packets, by their times and not by their arrival."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Piece = tuple[float, NDArray[np.float64]]
"""The Unix time of the first sample, and samples with the columns x, y, z."""


class AxisJoiner:
    """Keeps each axis's last `depth` packets, and gives out a stretch as soon as all three cover it."""

    def __init__(self, rate_hz: float, scale_m_s2: float, depth: int) -> None:
        self._rate_hz = rate_hz
        self._scale_m_s2 = scale_m_s2
        self._packets: list[deque[tuple[float, float, Sequence[float]]]] = [
            deque(maxlen=depth) for _ in "xyz"
        ]
        self._arrivals = 0
        self._last_arrival = [0, 0, 0]

    def absent_axes(self) -> list[int]:
        """The axes that have stopped while others go on."""
        return [axis for axis, last in enumerate(self._last_arrival) if self._arrivals - last > 5]

    def add(self, axis: int, start_s: float, counts: Sequence[float]) -> list[Piece]:
        self._arrivals += 1
        self._last_arrival[axis] = self._arrivals
        half_s = 0.5 / self._rate_hz
        new = (start_s, start_s + len(counts) / self._rate_hz, counts)
        self._packets[axis].append(new)
        pieces = []
        for second in self._packets[axis - 2]:
            if second[1] - half_s < start_s or second[0] + half_s > new[1]:
                continue
            for third in self._packets[axis - 1]:
                begin_s, end_s = max(start_s, second[0], third[0]), min(new[1], second[1], third[1])
                if end_s - begin_s > half_s:
                    trio = (new, second, third)
                    columns = [trio[(column - axis) % 3] for column in range(3)]
                    tails = [
                        values[round((begin_s - first_s) * self._rate_hz) :] for first_s, _, values in columns
                    ]
                    size = min(map(len, tails))
                    rows = np.array([tail[:size] for tail in tails], dtype=np.float64).T
                    pieces.append((begin_s, np.multiply(rows, self._scale_m_s2, order="C")))
        return sorted(pieces, key=lambda piece: piece[0])
