"""Relays on the Pi's own pins. A write takes microseconds, so it is made in the caller's thread."""

import threading
from collections.abc import Mapping

from firmware_io.errors import DeviceError
from firmware_io.pins import Pins
from firmware_io.relays.bank import Bank


class GpioBank(Bank[int]):
    def __init__(self, pins: Pins, states: Mapping[int, bool], active_low: frozenset[int]) -> None:
        self._pins = pins
        self._active_low = active_low
        self._lock = threading.RLock()
        self._wanted: dict[int, bool] = {}
        self._faults: dict[int, str] = {}
        pins.open()
        for pin, energised in states.items():
            self.set(pin, energised)

    def set(self, channel: int, energised: bool) -> None:
        with self._lock:
            self._wanted[channel] = energised
            try:
                self._pins.header.drive(channel, energised != (channel in self._active_low))
            except DeviceError as error:
                self._faults[channel] = str(error)
            else:
                self._faults.pop(channel, None)

    def retry(self) -> None:
        if self._faults:
            self._pins.open()
            with self._lock:
                for pin in list(self._faults):
                    self.set(pin, self._wanted[pin])

    def fault(self, channel: int) -> str | None:
        return self._faults.get(channel)

    def close(self, deadline_s: float) -> None:
        self.retry()
