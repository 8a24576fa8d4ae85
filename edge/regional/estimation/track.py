"""One trigger of one node: its onset, and how the motion has grown since."""

import math
from bisect import bisect_right, insort
from dataclasses import dataclass, field
from typing import NamedTuple

from edge.messages.onsite import Estimate

MAX_WINDOW_S = 90.0
_CLOSEST_S = 0.08
"""Samples closer than this add nothing, and so a node that floods cannot fill the memory."""
_LARGEST = 1e7


class Sample(NamedTuple):
    """The running values of an estimate, and the time from the onset up to which they run."""

    window_s: float
    pd3_cm: float
    pv3_cm_s: float
    iv2_cm2_s: float


@dataclass(eq=False)
class Track:
    node: str
    event: str | None
    onset_s: float
    sigma_s: float = 0.0
    dismissed: bool = False
    bound: bool = False
    latest: Estimate | None = None
    """The newest estimate that was not suspect."""
    samples: list[Sample] = field(default_factory=list)
    noise_cm: float = 0.0
    noise_cm_s: float = 0.0

    def add(self, estimate: Estimate) -> None:
        """Takes estimates in any order, and any number of times."""
        if estimate.suspect is not None or not 0 <= estimate.window_s <= MAX_WINDOW_S:
            return
        if self.latest is None or estimate.window_s > self.latest.window_s:
            self.latest = estimate
        phases = estimate.phases
        if phases is None or estimate.clipped or not usable(phases.pd3_running_cm):
            return
        before = self.at(estimate.window_s + _CLOSEST_S)
        if before is None or before.window_s < estimate.window_s - _CLOSEST_S:
            running = (phases.pd3_running_cm, phases.pv3_running_cm_s, phases.iv2_running_cm2_s)
            insort(self.samples, Sample(estimate.window_s, *map(usable, running)))
            self.noise_cm, self.noise_cm_s = usable(phases.pd3_noise_cm), usable(phases.pv3_noise_cm_s)

    @property
    def s_minus_p_s(self) -> float | None:
        s_onset = self.latest.phases.s_onset if self.latest and self.latest.phases else None
        after_s = s_onset.timestamp() - self.onset_s if s_onset else 0.0
        return after_s if 0 < after_s < MAX_WINDOW_S else None

    def at(self, window_s: float) -> Sample | None:
        """The last sample that reaches no further than `window_s`."""
        index = bisect_right(self.samples, (window_s, math.inf))
        return self.samples[index - 1] if index else None


def usable(value: float | None) -> float:
    """A measure as a node sent it, or 0 where it is absent or absurd."""
    return value if value is not None and 1e-12 < value < _LARGEST else 0.0
