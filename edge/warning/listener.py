"""The fitted predictor, which listens on for as long as the ground shakes.

It is a regression on the logarithms of what the event has shown, with one small layer of rectifiers to
bend it. For each of PGV, IH and PGA it gives a log-normal distribution; the final value is a draw from it
or what has been measured already, whichever is larger.
"""

from typing import NamedTuple

import numpy as np

from edge.seismology.filters import Array
from edge.seismology.traces import BANDS, VELOCITY
from edge.warning.evidence import Seen
from edge.warning.perceptron import Layer, Perceptron, check_layers
from firmware_io.settings import Settings

TARGETS = ("pgv_cm_s", "housner_cm", "pga_cm_s2")
# Below 0.4 Hz a cheap sensor drifts and a processed record leaks; above 11 Hz a slow one is deaf.
_USED = slice(BANDS.start + 1, BANDS.stop)
_BAND_NAMES = ("0.4-1 Hz", "1-2.5 Hz", "2.5-6 Hz", "6-11 Hz")
CONTEXT = ("log time since the onset", "S has arrived", "log time since S", "growth since the first second")
AMPLITUDES = (
    *(
        f"{measure}, {side}, {band}"
        for measure in ("peak", "energy", "last second")
        for side in ("vertical", "horizontal")
        for band in _BAND_NAMES
    ),
    "PGV so far",
)
INPUTS = (*CONTEXT, *AMPLITUDES)
LOG_SIGMA_RANGE = (-2.5, 0.0)

# About an ADXL355's noise. The model is told nothing finer, so that it serves good and cheap sensors alike.
_FLOOR_CM_S = np.array([0.005, 0.002, 0.001, 0.001])[:, None]
_LOG_FAINT = np.log10(1.05 * _FLOOR_CM_S[:, 0])
_VERTICAL_PEAKS = slice(len(CONTEXT), len(CONTEXT) + len(_BAND_NAMES))
_PEAK_NOISE = 9.0  # noise peaks at about three times its rms
_TO_SIDES = np.array([[1.0, 0.0], [0.0, 0.5], [0.0, 0.5]])
_LEAST_SIGMA = 0.01
_UPPER_Z = 1.645


class ListenerModel(Settings, frozen=True, kw_only=True):
    """The outputs are the median's logarithm for each target, then the natural logarithm of each sigma."""

    inputs: tuple[str, ...]
    high: tuple[float, ...]
    """The largest value of each input in the fit; beyond it, an estimate is an extrapolation."""
    direct: Layer
    bend: tuple[Layer, ...]

    def __post_init__(self) -> None:
        if self.inputs != INPUTS or len(self.high) != len(INPUTS):
            raise ValueError("the listener's inputs are not the ones that this release measures")
        check_layers([self.direct], len(INPUTS), 2 * len(TARGETS))
        check_layers(self.bend, len(INPUTS), 2 * len(TARGETS))


class Spread(NamedTuple):
    median: float
    sigma_log: float


def inputs(seen: Seen) -> Array:
    """In the order of `INPUTS`. Each amplitude is what stands above this sensor's own noise."""
    noise = seen.noise_power[..., _USED, :]
    squares = np.stack(
        [
            seen.peak[..., _USED, :] ** 2 - _PEAK_NOISE * noise,
            9 * (seen.energy[..., _USED, :] - 2 * noise * seen.elapsed_s[..., None, None]),
            9 * (seen.recent_power[..., _USED, :] - noise),
            seen.first_peak[..., _USED, :] ** 2 - _PEAK_NOISE * noise,
        ],
        axis=-3,
    )
    logs = np.swapaxes(0.5 * np.log10(np.maximum(squares, 0) @ _TO_SIDES + _FLOOR_CM_S**2), -1, -2)
    others = [
        np.log10(seen.elapsed_s + 0.2),
        seen.since_s_s > 0,
        np.log10(1 + seen.since_s_s),
        (logs[..., 0, 0, 1:] - logs[..., 3, 0, 1:]).sum(axis=-1) / 3,
    ]
    pgv = np.log10(seen.peak[..., VELOCITY, 1:].max(axis=-1, keepdims=True) + 0.02)
    amplitudes = logs[..., :3, :, :].reshape((*logs.shape[:-3], -1))
    return np.concatenate([np.stack(others, axis=-1), amplitudes, pgv], axis=-1)


def not_below(log_median: float, sigma_log: float, measured: float) -> Spread:
    """Lift a distribution to what has been measured, and narrow it so that its 95th percentile stays."""
    if (median := 10.0 ** max(log_median, -6)) >= measured:
        return Spread(median, sigma_log)
    return Spread(measured, max(sigma_log - float(np.log10(measured / median)) / _UPPER_Z, _LEAST_SIGMA))


class Listener:
    def __init__(self, model: ListenerModel) -> None:
        self._direct, self._bend = Perceptron([model.direct]), Perceptron(model.bend)
        self._high = np.array(model.high)

    def outputs(self, values: Array) -> tuple[Array, Array]:
        """The logarithms of the medians, and their sigmas, for one row of `inputs` or many."""
        outputs = self._direct(values) + self._bend(values)
        return outputs[..., : len(TARGETS)], np.exp(outputs[..., len(TARGETS) :].clip(*LOG_SIGMA_RANGE))

    def is_beyond_fit(self, values: Array) -> bool:
        """Larger than anything in the fit, or too faint for the model to be told of it at all."""
        return bool((values > self._high).any() or (values[_VERTICAL_PEAKS] < _LOG_FAINT).all())
