"""Reads a sensor for a while, as the node would, for commands that have nothing else to do meanwhile."""

import select
import time
from collections.abc import Generator

from firmware_io.block import Block
from firmware_io.errors import DeviceError
from firmware_io.sensors.base import Sensor

APPEAR_S = 4.0
"""How long a port may take to appear, as just after plugging in."""
FIRST_SAMPLE_S = 7.0
"""Enough for a board that restarts when its port opens, or a module that must be set up."""
_POLL_S = 0.1


def listen(sensor: Sensor) -> Generator[list[Block], None, None]:
    """What each read gives, ten times a second or more. Raises DeviceError if samples do not come."""
    _open(sensor)
    try:
        patience_ends_s = time.monotonic() + FIRST_SAMPLE_S + sensor.silent_after_s
        while True:
            fd = sensor.fileno()
            select.select([] if fd is None else [fd], [], [], min(sensor.poll_s, _POLL_S))
            blocks = sensor.read()
            if blocks:
                patience_ends_s = max(patience_ends_s, time.monotonic() + 3 * sensor.silent_after_s)
            elif time.monotonic() > patience_ends_s and (silence := sensor.silence()):
                raise DeviceError(silence)
            yield blocks
    finally:
        sensor.close()


def _open(sensor: Sensor) -> None:
    until_s = time.monotonic() + APPEAR_S
    while True:
        try:
            return sensor.open()
        except DeviceError:
            if time.monotonic() > until_s:
                raise
            time.sleep(0.25)
