"""Brings a record within the sample rates that the detector accepts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edge.errors import InputError
from edge.records.record import Record
from edge.records.trace import Chunk
from firmware_io.block import MAX_RATE_HZ, MIN_RATE_HZ

_DECIMATED_HZ = 250.0
_CLOCK_TOLERANCE = 1.04


def within_detector_rates(record: Record) -> Record:
    if record.rate_hz < MIN_RATE_HZ / _CLOCK_TOLERANCE:
        raise InputError(
            f"{record.where}: {record.rate_hz:.4g} samples a second are too few; "
            f"the detector needs at least {MIN_RATE_HZ:g}"
        )
    if record.rate_hz <= MAX_RATE_HZ * _CLOCK_TOLERANCE:
        return record
    factor = math.ceil(record.rate_hz / _DECIMATED_HZ)
    return replace(record, rate_hz=record.rate_hz / factor, load=_Decimated(record, factor))


@dataclass(frozen=True)
class _Decimated:
    """A causal low-pass, as a sensor's own would be, and then every `factor`th sample."""

    record: Record
    factor: int

    def __call__(self) -> Iterator[Chunk]:
        from scipy import signal

        sections = signal.butter(6, 0.7 / self.factor, output="sos")
        state = None
        index = 0
        for block in self.record.blocks():
            if state is None or block.missing_before:
                state = signal.sosfilt_zi(sections)[:, :, np.newaxis] * block.accel_m_s2[0]
            smooth, state = signal.sosfilt(sections, block.accel_m_s2, axis=0, zi=state)
            index += block.missing_before
            first = -index % self.factor
            index += len(block)
            yield Chunk(block.utc_ns(first), smooth[first :: self.factor])
