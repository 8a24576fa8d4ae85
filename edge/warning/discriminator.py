"""Tells whether the last second of motion was the ground's in an earthquake, and if not, what it was.

It looks only at the last three seconds, never at the pick. So its verdict changes as soon as an earthquake
outgrows a nuisance, or a blow lands in the middle of a weak earthquake.
"""

import math
from typing import Annotated

import msgspec
import numpy as np

from edge.seismology.filters import Array
from edge.seismology.traces import BODY, SHARP, VELOCITY, Cells
from edge.warning.perceptron import Layer, Perceptron, check_layers
from firmware_io.settings import Settings

WINDOW_CELLS = 30
JUDGED_CELLS = 10
TRAIT_COUNT = 63

_SPECTRUM = slice(VELOCITY, SHARP + 1)
_BODY = slice(BODY.start - VELOCITY, BODY.stop - VELOCITY)
# Brings the two accelerations to the size of the velocities beside them.
_AS_VELOCITY = np.array([1.0] * 6 + [1e-4, 1e-3])[:, None]
_TINY = 1e-14


class DiscriminatorModel(Settings, frozen=True, kw_only=True):
    """The first output stands for an earthquake, and each further one for one of `reasons`."""

    probability: Annotated[float, msgspec.Meta(gt=0, lt=1)]
    """How sure it must be of an earthquake."""
    reasons: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    fitted_on: tuple[str, ...] = ()
    layers: tuple[Layer, ...]

    def __post_init__(self) -> None:
        check_layers(self.layers, TRAIT_COUNT, 1 + len(self.reasons))


class Discriminator:
    def __init__(self, model: DiscriminatorModel) -> None:
        self._network = Perceptron(model.layers)
        self._reasons = model.reasons
        self._log_odds = math.log(model.probability / (1 - model.probability))

    def suspect(self, cells: Cells) -> str | None:
        """None for an earthquake; otherwise what the motion is most like."""
        if len(cells.peak) < WINDOW_CELLS:
            rows = np.maximum(np.arange(-WINDOW_CELLS, 0) + len(cells.peak), 0)
            cells = Cells(*(part[rows] for part in cells))
        scores = self._network(traits(cells))
        if scores[0] - np.logaddexp.reduce(scores[1:]) >= self._log_odds:
            return None
        return self._reasons[int(scores[1:].argmax())]


def traits(cells: Cells) -> Array:
    """Describe a window of cells, or a batch of windows, by ratios that do not depend on the sensor."""
    ratios = np.concatenate([_spectrum(cells), _envelope(cells)], axis=-1)
    # Each is a ratio of powers. Beyond a few hundredfold in amplitude, more says nothing more.
    return np.concatenate([0.5 * np.log10(np.clip(ratios, 1e-5, 1e5)), _swing(cells)], axis=-1)


def _spectrum(cells: Cells) -> Array:
    """Where the energy lies in frequency and direction, how large it is, and how it is changing."""
    power = cells.power[..., _SPECTRUM, :] * _AS_VELOCITY + _TINY
    now = power[..., -JUDGED_CELLS:, :, :].sum(axis=-3)
    body = now[..., _BODY, :].sum(axis=-2)
    size = body.sum(axis=-1, keepdims=True)
    total, over_time = now.sum(axis=-1), power.sum(axis=-1)
    sway = cells.level[..., -JUDGED_CELLS:, :] - cells.level[..., :JUDGED_CELLS, :].mean(
        axis=-2, keepdims=True
    )
    return np.concatenate(
        [
            now[..., 0] / size,
            (total - now[..., 0]) / size,
            over_time[..., :-JUDGED_CELLS, :].sum(axis=-2) / total,
            over_time[..., -3:, :].sum(axis=-2) / total,
            np.minimum(body[..., 1:2], body[..., 2:]) / size,
            (sway * sway).sum(axis=(-2, -1))[..., None] / (100 * size),
            size / JUDGED_CELLS,
        ],
        axis=-1,
    )


def _envelope(cells: Cells) -> Array:
    """Blows are abrupt, brief and along one line; earthquakes last, and wander in direction."""
    power = cells.power[..., SHARP, :] + _TINY
    envelope = power.sum(axis=-1)
    envelope = envelope / envelope[..., -20:].max(axis=-1, keepdims=True)
    older = envelope[..., :18].reshape((*envelope.shape[:-1], 3, 6))
    diagonal, cross = (
        power[..., -JUDGED_CELLS:, :].sum(axis=-2),
        cells.cross[..., -JUDGED_CELLS:, :].sum(axis=-2),
    )
    total = diagonal.sum(axis=-1, keepdims=True)
    straightness = (diagonal**2 + 2 * cross**2).sum(axis=-1, keepdims=True) / total**2
    crest = cells.peak[..., -JUDGED_CELLS:, SHARP, :].max(axis=(-2, -1))[..., None] ** 2 / total
    ranked = np.sort(envelope[..., -JUDGED_CELLS:], axis=-1)[..., ::5]
    parts = [
        envelope[..., 18:],
        older.max(axis=-1),
        older.min(axis=-1),
        ranked,
        1.001 - straightness,
        crest**2,
    ]
    return np.concatenate(parts, axis=-1)


def _swing(cells: Cells) -> Array:
    """The ground swings both ways about its rest. A tilt or a step goes one way and stays."""
    moved = cells.level[..., -20:, :] - cells.level[..., :JUDGED_CELLS, :].mean(axis=-2, keepdims=True)
    size = (moved * moved).sum(axis=-1, keepdims=True) + _TINY
    largest = np.take_along_axis(moved, size.argmax(axis=-2)[..., None], axis=-2)
    swing = (moved * largest).sum(axis=-1) / size.max(axis=-2)
    recent = swing[..., -JUDGED_CELLS:]
    parts = [swing.min(axis=-1), recent.min(axis=-1), swing.mean(axis=-1), recent.mean(axis=-1)]
    return np.stack([*parts, swing[..., -1], swing[..., -3]], axis=-1)
