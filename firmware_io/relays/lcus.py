"""LCUS USB relay boards: a CH340 at 9600 baud that takes four-byte frames and answers nothing."""

import contextlib
import os
import termios
from collections.abc import Mapping

import serial

from firmware_io.errors import DeviceError
from firmware_io.relays.bank import ThreadedBank

BAUD = 9600


def frame(channel: int, energised: bool) -> bytes:
    body = bytes((0xA0, channel, energised))
    return body + bytes((sum(body) & 0xFF,))


def open_port(path: str) -> serial.Serial:
    try:
        return serial.Serial(path, BAUD, timeout=0, write_timeout=0, exclusive=True)
    except (OSError, ValueError, termios.error) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise DeviceError(
            f"cannot open the relay board at {path} ({cause}): check its cable, that no other program "
            "has it, and that the user is in the dialout group"
        ) from error


class LcusBank(ThreadedBank[int]):
    # Frames sent back to back may be lost.
    gap_s = 0.025

    def __init__(self, path: str, states: Mapping[int, bool]) -> None:
        self._path = path
        self._port: serial.Serial | None = None
        super().__init__(path, states)

    def _send(self, channel: int, energised: bool) -> None:
        if self._port is None:
            self._port = open_port(self._path)
        if not self._send_at_once(channel, energised):
            raise DeviceError(f"the relay board at {self._path} takes no data: check its cable")

    def _send_at_once(self, channel: int, energised: bool) -> bool:
        port, data = self._port, frame(channel, energised)
        try:
            # pyserial opens the port non-blocking, but its own write spins while the buffer is full.
            return port is not None and os.write(port.fileno(), data) == len(data)
        except OSError:
            return False

    def _disconnect(self) -> None:
        port, self._port = self._port, None
        if port is None:
            return
        if not self._closed:
            # States that are stuck in the buffer must not be played out when the board comes back.
            with contextlib.suppress(OSError, termios.error):
                port.reset_output_buffer()
        with contextlib.suppress(OSError):
            port.close()
