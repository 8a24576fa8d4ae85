"""A chip's data-ready pin, as a descriptor that the kernel makes readable on each rising edge.

It uses the GPIO character device itself: a library's callback thread would stand between sample and relay.
"""

import fcntl
import os
import struct
from contextlib import ExitStack, suppress
from pathlib import Path

from firmware_io.errors import DeviceError
from firmware_io.sensors.spi import Ioctl

# From <linux/gpio.h>.
GET_CHIP_INFO, GET_LINE = 0x8044B401, 0xC250B407
CHIP_INFO = struct.Struct("=32s32sI")
"""Name, label and number of lines."""
LINE_REQUEST = struct.Struct("=I252x32sQ264xI24xi")
"""First line, consumer, flags, number of lines, and the descriptor that comes back."""
RISING_PULLED_DOWN_INPUT = 0x214
EVENT_BYTES = 48


class DataReady:
    def __init__(self, pin: int, folder: Path, ioctl: Ioctl = fcntl.ioctl) -> None:
        self._pin = pin
        self._pulsed = False
        try:
            self._fd = _claim(pin, folder, ioctl)
        except OSError as error:
            raise DeviceError(
                f"cannot watch GPIO {pin} for data-ready ({error.strerror}): check that no other program "
                "has it, and that the user is in the group `gpio`"
            ) from None
        os.set_blocking(self._fd, False)

    def fileno(self) -> int:
        return self._fd

    def clear(self) -> None:
        with suppress(BlockingIOError):
            self._pulsed |= bool(os.read(self._fd, 64 * EVENT_BYTES))

    def complaint(self, samples: int) -> str | None:
        if self._pulsed or samples < 50:
            return None
        return f"no pulses on GPIO {self._pin}, so samples wait for a slow poll: check the DRDY wire"

    def close(self) -> None:
        os.close(self._fd)


def _claim(pin: int, folder: Path, ioctl: Ioctl) -> int:
    # Only now, as it brings gpiozero with it.
    from firmware_io.gpio import HEADER_LABELS

    with ExitStack() as chips:
        for path in sorted(folder.glob("gpiochip*")):
            chip = os.open(path, os.O_RDWR)
            chips.callback(os.close, chip)
            label = CHIP_INFO.unpack(ioctl(chip, GET_CHIP_INFO, bytes(CHIP_INFO.size)))[1]
            if label.rstrip(b"\0").decode(errors="replace") in HEADER_LABELS:
                request = LINE_REQUEST.pack(pin, b"primawave", RISING_PULLED_DOWN_INPUT, 1, -1)
                line: int = LINE_REQUEST.unpack(ioctl(chip, GET_LINE, request))[-1]
                return line
    raise DeviceError("found no Raspberry Pi GPIO header for `data_ready_pin`: leave it out to poll instead")
