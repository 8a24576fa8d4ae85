"""Text lines have no checksum: on a noisy wire, a line with one wrong digit still reads as a sample."""

from collections import deque
from itertools import islice
from statistics import median

from firmware_io.sensors.counted import Run, add_sample

WARY_S = 3.0
REACH = 4
_OUTLIER_SPREADS = 6.0
_FLOOR_M_S2 = 0.005


def is_damaged(line: bytes) -> bool:
    """Whether an unreadable line was once a sample, as against a banner."""
    digits = sum(0x30 <= byte <= 0x39 for byte in line)
    return 3 * digits >= len(line) or any(byte > 0x7E or (byte < 0x20 and byte != 0x09) for byte in line)


class LineNoiseFilter:
    """For a while after each damaged line, replaces values that stand out from their neighbours' median.

    It is a Hampel filter, and holds `REACH` samples back while it is wary. On a clean wire it does nothing.
    """

    def __init__(self, rate_hz: float) -> None:
        self._wary_samples = round(WARY_S * rate_hz)
        self._wary_left = 0
        self._past: deque[list[float]] = deque(maxlen=REACH)
        self._held: deque[tuple[int, list[float]]] = deque()

    def alert(self) -> None:
        self._wary_left = self._wary_samples

    def process(self, runs: list[Run]) -> list[Run]:
        if not self._wary_left:
            return runs
        for lost, values in runs:
            self._held.extend((0 if at else lost, values[at : at + 3]) for at in range(0, len(values), 3))
            self._wary_left = max(0, self._wary_left - len(values) // 3)
        passed: list[Run] = []
        while len(self._held) > (self._ahead if self._wary_left else 0):
            lost, sample = self._held.popleft()
            around = [*self._past, sample, *(later for _, later in islice(self._held, self._ahead))]
            self._past.append(list(map(_vetted, sample, zip(*around, strict=True))))
            add_sample(passed, lost, *self._past[-1])
        if not self._wary_left:
            self._past.clear()
        return passed

    @property
    def _ahead(self) -> int:
        """Later samples make up for the earlier ones that were not kept."""
        return 2 * REACH - len(self._past)


def _vetted(value: float, neighbours: tuple[float, ...]) -> float:
    middle = median(neighbours)
    spread = median(abs(other - middle) for other in neighbours)
    return middle if abs(value - middle) > _OUTLIER_SPREADS * spread + _FLOOR_M_S2 else value
