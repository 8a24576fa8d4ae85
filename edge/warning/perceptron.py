"""A small neural network, stored as plain numbers."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edge.seismology.filters import Array
from firmware_io.settings import Settings


class Layer(Settings, frozen=True):
    """One row of `weights` and one `bias` for each output."""

    weights: tuple[tuple[float, ...], ...]
    bias: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.weights) != len(self.bias) or len({len(row) for row in self.weights}) != 1:
            raise ValueError("a layer needs one row of weights for each bias, all of one length")


def check_layers(layers: Sequence[Layer], inputs: int, outputs: int) -> None:
    sizes = [inputs, *(len(layer.bias) for layer in layers)]
    fitting = all(
        len(layer.weights[0]) == size for layer, (size, _) in zip(layers, pairwise(sizes), strict=True)
    )
    if not layers or not fitting or sizes[-1] != outputs:
        raise ValueError(f"the layers must lead from {inputs} inputs to {outputs} outputs")


class Perceptron:
    """Layers with a rectifier between them."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self._layers = [(np.array(layer.weights).T, np.array(layer.bias)) for layer in layers]

    def __call__(self, inputs: Array) -> Array:
        for weights, bias in self._layers[:-1]:
            inputs = np.maximum(inputs @ weights + bias, 0.0)
        weights, bias = self._layers[-1]
        return np.asarray(inputs @ weights + bias)
