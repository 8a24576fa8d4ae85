"""Tells whether the last second of motion was the ground's in an earthquake, and if not, what it was.

It looks only at the last three seconds, never at the pick. So its verdict changes as soon as an earthquake
outgrows a nuisance, or a blow lands in the middle of a weak earthquake.
"""

import math
from typing import Annotated

import msgspec
import numpy as np

from edge.seismology.filters import Array
from edge.seismology.traces import BANDS, BODY, BUZZ, SHARP, VELOCITY, Cells
from edge.warning.perceptron import Layer, Perceptron, check_layers
from firmware_io.settings import Settings

WINDOW_CELLS = 30
JUDGED_CELLS = 10
TRAIT_COUNT = 84

_SPECTRUM = slice(VELOCITY, SHARP + 1)
_BODY = slice(BODY.start - VELOCITY, BODY.stop - VELOCITY)
# Brings the two accelerations to the size of the velocities beside them.
_AS_VELOCITY = np.array([1.0] * 6 + [1e-4, 1e-3])[:, None]
# For velocity and its five bands, by component.
_DANGER_PER_CM_S = np.array([[2, 0.4, 0.4], [0, 0, 0], [4, 4, 4], [4, 4, 4], [4, 4, 4], [1.2, 1.2, 1.2]])
_TINY = 1e-14
# The envelope's changes, delayed by 0.3 to 0.9 s.
_BEAT_ROWS = np.arange(19) - np.arange(3, 10)[:, None]
_BEAT_MASK = _BEAT_ROWS >= 0


class Member(Settings, frozen=True):
    """One network. Its first output stands for an earthquake, and each further one for one of the reasons."""

    layers: tuple[Layer, ...]


class DiscriminatorModel(Settings, frozen=True, kw_only=True):
    """Its members' scores are averaged: each is fooled now and then, but seldom by the same motion."""

    bar_log_odds: float
    """A verdict earns credit by as much as its natural logarithm of odds passes this."""
    credit_needed: Annotated[float, msgspec.Meta(ge=0, le=25)]
    reasons: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    members: Annotated[tuple[Member, ...], msgspec.Meta(min_length=1)]

    def __post_init__(self) -> None:
        for member in self.members:
            check_layers(member.layers, TRAIT_COUNT, 1 + len(self.reasons))


class Discriminator:
    def __init__(self, model: DiscriminatorModel, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._networks = [Perceptron(member.layers) for member in model.members]
        self._reasons = model.reasons

    def log_odds(self, cells: Cells) -> tuple[float, str]:
        """The natural logarithm of the odds of an earthquake, and the likeliest nuisance."""
        if len(cells.peak) < WINDOW_CELLS:
            rows = np.maximum(np.arange(-WINDOW_CELLS, 0) + len(cells.peak), 0)
            cells = Cells(*(part[rows] for part in cells))
        values = traits(cells, self._rate_hz)
        scores = np.add.reduce([network(values) for network in self._networks]) / len(self._networks)
        return float(scores[0] - np.logaddexp.reduce(scores[1:])), self._reasons[int(scores[1:].argmax())]


def danger(peak: Array) -> Array:
    """The size of motion with these peaks (traces, components), where about 1 could raise an alarm."""
    return np.asarray((peak[..., VELOCITY : BANDS.stop, :] * _DANGER_PER_CM_S).max(axis=(-2, -1)))


def traits(cells: Cells, rate_hz: float) -> Array:
    """Describe a window of cells, or a batch of windows, mostly by ratios, which any sensor gives alike."""
    ratios = np.concatenate([_spectrum(cells), _envelope(cells), _body_envelope(cells)], axis=-1)
    # Each is a ratio of powers. Beyond a few hundredfold in amplitude, more says nothing more.
    logs = 0.5 * np.log10(np.clip(ratios, 1e-5, 1e5))
    # A slow sensor cannot show a buzz, and may fold one down among the earthquake's frequencies.
    rate = np.full((*logs.shape[:-1], 1), math.log10(min(rate_hz, 200.0)))
    return np.concatenate([logs, _swing(cells), _regularity(cells), rate], axis=-1)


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


def _body_envelope(cells: Cells) -> Array:
    """The course of the low frequencies alone, which a machine's buzz does not hide."""
    power = cells.power[..., BODY, :].sum(axis=(-2, -1)) + _TINY
    steps = power.reshape((*power.shape[:-1], 10, 3)).sum(axis=-1)
    return np.asarray(steps / steps.max(axis=-1, keepdims=True))


def _regularity(cells: Cells) -> Array:
    """One source keeps its direction, its pitch and often its beat. Scattered waves keep none of them."""
    power = cells.power[..., -20:, :, :]
    sharp, bands = power[..., SHARP, :], power[..., BANDS.start + 2 : BUZZ + 1, :].sum(axis=-1)
    envelope = sharp.sum(axis=-1, keepdims=True) + _TINY
    weight = envelope / envelope.sum(axis=-2, keepdims=True)
    groups = (sharp, power[..., BODY, :].sum(axis=-2), bands)
    contrasts = np.concatenate([np.diff(np.log10(group + _TINY), axis=-1) for group in groups], axis=-1)
    contrasts = contrasts - (weight * contrasts).sum(axis=-2, keepdims=True)
    scatter = 0.5 * np.log10((weight * contrasts**2).sum(axis=-2) + 1e-4)
    rise = np.diff(np.log10(envelope[..., 0] + 1e-4 * envelope.max(axis=-2)), axis=-1)
    unrest = (rise * rise).sum(axis=-1) + 1e-4
    beat = (rise[..., _BEAT_ROWS] * _BEAT_MASK * rise[..., None, :]).sum(axis=-1).max(axis=-1) / unrest
    return np.concatenate(
        [scatter, np.stack([0.5 * np.log10(unrest), beat, rise.max(axis=-1)], axis=-1)], axis=-1
    )


def _swing(cells: Cells) -> Array:
    """The ground swings both ways about its rest. A tilt or a step goes one way and stays."""
    moved = cells.level[..., -20:, :] - cells.level[..., :JUDGED_CELLS, :].mean(axis=-2, keepdims=True)
    size = (moved * moved).sum(axis=-1, keepdims=True) + _TINY
    largest = np.take_along_axis(moved, size.argmax(axis=-2)[..., None], axis=-2)
    swing = (moved * largest).sum(axis=-1) / size.max(axis=-2)
    recent = swing[..., -JUDGED_CELLS:]
    parts = [swing.min(axis=-1), recent.min(axis=-1), swing.mean(axis=-1), recent.mean(axis=-1)]
    return np.stack([*parts, swing[..., -1], swing[..., -3]], axis=-1)
