"""What every sensor emulator offers."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
"""Acceleration in m/s², one row a sample, with the columns x, y, z."""


class SensorEmulator(ABC):
    """Speaks a device's real bytes. It keeps no time: the caller sends each sample when it is due."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz

    @abstractmethod
    def send(self, accel_m_s2: Samples) -> None:
        """Answer the host's commands, then pass on the next samples (perhaps none) as the device would."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def to_counts(accel_m_s2: Samples, scale_m_s2: float, bits: int) -> NDArray[np.int64]:
    """Round and clip, as a converter of so many bits does."""
    limit = 1 << (bits - 1)
    return np.clip(np.rint(accel_m_s2 / scale_m_s2), -limit, limit - 1).astype(np.int64)
