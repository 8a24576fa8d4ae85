"""Linux's spidev, by ioctl: the usual Python binding would need a compiler on the Pi."""

import ctypes
import errno
import fcntl
import os
import struct
from collections.abc import Callable

from firmware_io.errors import DeviceError

# From <linux/spi/spidev.h>.
SPI_IOC_WR_MODE = 0x40016B01
SPI_IOC_MESSAGE_1 = 0x40206B00
TRANSFER = struct.Struct("=QQIIHB5x")
"""spi_ioc_transfer: transmit and receive addresses, length, speed, delay and bits a word."""
SPEED_HZ = 1_000_000

Ioctl = Callable[[int, int, bytes], bytes]

_REMEDIES = {
    errno.ENOENT: "it does not exist; add `dtparam=spi=on` to /boot/firmware/config.txt and reboot",
    errno.EACCES: "permission denied; add the user to the group `spi`",
    errno.EAGAIN: "another program holds it; stop that one",
}


class SpiBus:
    """One chip select, in mode 0, held exclusively."""

    def __init__(self, path: str, ioctl: Ioctl = fcntl.ioctl) -> None:
        self._path = path
        self._ioctl = ioctl
        self._fd = -1

    def open(self) -> None:
        try:
            self._fd = os.open(self._path, os.O_RDWR | os.O_NONBLOCK)
            fcntl.flock(self._fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._ioctl(self._fd, SPI_IOC_WR_MODE, b"\0")
        except OSError as error:
            self.close()
            cause = _REMEDIES.get(error.errno or 0, f"not a working SPI device ({error.strerror})")
            raise DeviceError(f"cannot open {self._path}: {cause}") from None

    def transfer(self, sent: bytes) -> bytes:
        """Exchange bytes with chip select held low throughout."""
        buffer = ctypes.create_string_buffer(sent, len(sent))
        address = ctypes.addressof(buffer)
        try:
            self._ioctl(
                self._fd, SPI_IOC_MESSAGE_1, TRANSFER.pack(address, address, len(sent), SPEED_HZ, 0, 8)
            )
        except OSError as error:
            raise DeviceError(f"a transfer on {self._path} failed ({error.strerror})") from None
        return buffer.raw

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1
