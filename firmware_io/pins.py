"""The header as the relays and the inputs share it: opened on first use, and tried again while it fails."""

import time
from typing import TYPE_CHECKING

from firmware_io.errors import DeviceError

if TYPE_CHECKING:
    from firmware_io.gpio import Header

RETRY_S = 5.0


class Pins:
    def __init__(self) -> None:
        self._header: Header | None = None
        self._problem = "GPIO is not open"
        self._retry_at_s = 0.0

    def open(self) -> None:
        """Slow the first time, as it imports gpiozero, so switching never calls it."""
        if self._header is not None or time.monotonic() < self._retry_at_s:
            return
        from firmware_io.gpio import Header

        try:
            self._header = Header()
        except DeviceError as error:
            self._problem, self._retry_at_s = str(error), time.monotonic() + RETRY_S

    @property
    def header(self) -> "Header":
        if self._header is None:
            raise DeviceError(self._problem)
        return self._header

    def close(self) -> None:
        header, self._header = self._header, None
        if header is not None:
            header.close()
