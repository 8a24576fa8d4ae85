"""Turns acceleration into every trace that the detector looks at, and sums each up ten times a second.

All decisions are taken on these 0.1 s cells, whose edges depend on the sample count alone. That makes the
detector blind to block size, and alike at every sampling rate.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.seismology.filters import Array, FilterBank, cascade, highpass, integrator, lowpass
from edge.seismology.history import History
from edge.seismology.orientation import Z_IS_UP, to_vertical

CELLS_PER_S = 10
KEPT_S = 10

BAND_EDGES_HZ = (0.15, 0.4, 1.0, 2.5, 6.0, 11.0)
# The traces, in cm and s. Each has the components vertical, first horizontal, second horizontal.
ACCEL, DISPLACEMENT, VELOCITY = 0, 1, 2
BANDS = slice(3, 8)  # velocity between each pair of edges
BODY = slice(4, 7)  # of those, 0.4 to 6 Hz: where damaging earthquakes are strong and most nuisances weak
BUZZ = 8  # acceleration above the last edge
SHARP = 9  # acceleration above 1 Hz
ONSET = 10  # acceleration from 1 to 11 Hz
SMOOTH = 11  # acceleration below 4 Hz, offset and all
TRACE_COUNT = 12

_OFFSET_MEMORY_S = 60.0
_NOISE_MEMORY_S = 20.0
_NOISE_LAG_S = 2  # so that an onset not yet picked is not taken for noise
_TURNED_COS = math.cos(math.radians(2.0))


class Cells(NamedTuple):
    """Consecutive cells, oldest first. Any axes before those named here are a batch."""

    peak: Array  # (cells, traces, components): the largest absolute value
    power: Array  # (cells, traces, components): the mean square
    level: Array  # (cells, 3): the mean of SMOOTH in the sensor's axes, with the offset put back
    cross: Array  # (cells, 3): the mean product of each SHARP component with the one before it


class Motion(NamedTuple):
    """Consecutive samples; the columns are the vertical and the two horizontals."""

    accel_cm_s2: Array
    displacement_cm: Array
    velocity_cm_s: Array


def _filter_bank(rate_hz: float) -> FilterBank:
    edges = BAND_EDGES_HZ
    bands = [integrator(rate_hz, edges[n]) + lowpass(edges[n + 1], rate_hz, 4) for n in range(len(edges) - 1)]
    sharp = highpass(1.0, rate_hz)
    chains = [[], integrator(rate_hz) * 2, integrator(rate_hz), *bands, highpass(edges[-1], rate_hz, 4)]
    chains += [sharp, sharp + lowpass(edges[-1], rate_hz), lowpass(4.0, rate_hz, 4)]
    return FilterBank([cascade(chain) for chain in chains], 3)


class Traces:
    """The last seconds of every trace, as samples and as cells.

    `settle` and `restart` change how later samples are filtered. To stay blind to block size, call them
    only with the samples ending on a whole second.
    """

    def __init__(self, rate_hz: float, rest_cm_s2: Array) -> None:
        self.rate_hz = rate_hz
        self.offset_cm_s2 = rest_cm_s2
        upright = to_vertical(rest_cm_s2)
        self.to_vertical = Z_IS_UP if upright is None else upright
        self.noise_power = np.zeros((TRACE_COUNT, 3))
        self.samples = History(math.ceil(KEPT_S * rate_hz), (TRACE_COUNT, 3))
        self._cells = History(KEPT_S * CELLS_PER_S, (2 * TRACE_COUNT + 2, 3))
        self._bank = _filter_bank(rate_hz)
        self._noise_seconds = 0

    @property
    def cell_count(self) -> int:
        return self._cells.stop

    def edge(self, cell: int) -> int:
        """The index of a cell's first sample."""
        return cell_edge(cell, self.rate_hz)

    def extend(self, accel_cm_s2: Array) -> None:
        """Add up to a few seconds of x, y, z samples. Lost ones, which are NaN, count as rest."""
        moving = accel_cm_s2 - self.offset_cm_s2
        moving[np.isnan(moving)] = 0.0
        self.samples.append(self._bank.process(moving @ self.to_vertical.T).transpose(1, 0, 2))
        edges = [self.edge(self.cell_count)]
        while (edge := self.edge(self.cell_count + len(edges))) <= self.samples.stop:
            edges.append(edge)
        if len(edges) > 1:
            self._cells.append(self._sum_up(edges))

    def _sum_up(self, edges: list[int]) -> Array:
        samples = self.samples.between(edges[0], edges[-1])
        bounds = np.array(edges) - edges[0]
        sharp = samples[:, SHARP : SHARP + 1]
        terms = np.concatenate(
            [samples * samples, samples[:, SMOOTH:], sharp * sharp[:, :, [2, 0, 1]]], axis=1
        )
        means = np.add.reduceat(terms, bounds[:-1]) / (bounds[1:] - bounds[:-1])[:, None, None]
        means[:, TRACE_COUNT] = means[:, TRACE_COUNT] @ self.to_vertical + self.offset_cm_s2
        return np.concatenate([np.maximum.reduceat(np.abs(samples), bounds[:-1]), means], axis=1)

    def cells(self, start: int, stop: int) -> Cells:
        rows = self._cells.between(start, stop)
        return Cells(rows[:, :TRACE_COUNT], rows[:, TRACE_COUNT:-2], rows[:, -2], rows[:, -1])

    def motion(self, start: int, stop: int) -> Motion:
        """A copy of the samples from `start` up to `stop`."""
        return Motion(*self.samples.between(start, stop)[:, : VELOCITY + 1].transpose(1, 0, 2).copy())

    def learn_noise(self, quiet: Cells) -> None:
        power = quiet.power.sum(axis=0) / len(quiet.power)
        # What was learnt while a machine ran, or the ground shook, is dropped as soon as that stops.
        calmed = 30 * power[SHARP].sum() < self.noise_power[SHARP].sum()
        self._noise_seconds = 1 if calmed else self._noise_seconds + 1
        weight = 1 / min(self._noise_seconds, _NOISE_MEMORY_S)
        self.noise_power = self.noise_power + weight * (power - self.noise_power)

    def settle(self, shift_cm_s2: Array) -> None:
        """Learn the offset, the noise and the way up from one more second in which nothing happened."""
        start = max(self.cell_count - (_NOISE_LAG_S + 1) * CELLS_PER_S, 0)
        quiet = self.cells(start, start + CELLS_PER_S)
        if not quiet.peak[:, ACCEL].any(axis=1).all():
            return  # samples were lost
        self.learn_noise(quiet)
        drift = quiet.level.sum(axis=0) / CELLS_PER_S - self.offset_cm_s2
        self.offset_cm_s2 = self.offset_cm_s2 + drift / _OFFSET_MEMORY_S
        rest = self.offset_cm_s2 + shift_cm_s2
        turned = rest @ self.to_vertical[0] < _TURNED_COS * math.hypot(*rest)
        if turned and (upright := to_vertical(rest)) is not None:
            self.to_vertical = upright

    def is_led_by_drift(self, stop_cell: int, floor_cm_s: float) -> bool:
        """Whether the last second's velocity is mostly the filters' memory of a tilt or a blow."""
        peak = self.cells(stop_cell - CELLS_PER_S, stop_cell).peak.max(axis=(0, 2))
        return bool(peak[VELOCITY] > max(3 * peak[BODY].max(), floor_cm_s))

    def restart(self) -> None:
        """Take the last second as the new rest, and make the filters forget a tilt or a blow."""
        taper = np.hanning(CELLS_PER_S + 2)[1:-1]
        level = self.cells(self.cell_count - CELLS_PER_S, self.cell_count).level
        self.offset_cm_s2 = taper @ level / taper.sum()
        self._bank.reset()


def cell_edge(cell: int, rate_hz: float) -> int:
    return math.ceil(cell * rate_hz / CELLS_PER_S - 1e-6)
