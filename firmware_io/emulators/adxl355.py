"""An ADXL355 behind spidev and a GPIO line. It stands in for `fcntl.ioctl`, so the whole driver runs."""

import ctypes
import errno
import os
from collections import deque
from contextlib import suppress

import numpy as np

from firmware_io.block import STANDARD_GRAVITY_M_S2
from firmware_io.emulators.sensor import Samples, SensorEmulator, to_counts
from firmware_io.sensors import adxl355 as chip
from firmware_io.sensors import data_ready, spi

_RESET_VALUES = {
    0x00: 0xAD,
    0x01: 0x1D,
    0x02: 0xED,
    0x03: 0x01,
    0x29: 0x60,
    chip.RANGE: 0x81,
    chip.POWER_CTL: 1,
}
_CALIBRATION = bytes((0x12, 0x34, 0x56, 0x78, 0x9A))


def word(count: int, axis: int) -> bytes:
    return ((count & 0xFFFFF) << 4 | (chip.X_MARKER if axis == 0 else 0)).to_bytes(3, "big")


class Adxl355Emulator(SensorEmulator):
    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz)
        self.fifo: deque[bytes] = deque(maxlen=chip.FIFO_WORDS)
        self.floating: int | None = None
        """With no chip on the bus every byte reads the same, 00 or FF."""
        self.extra_entries = 0
        """Added to FIFO_ENTRIES, so that the host reads past the end."""
        self.bad_resets = 0
        """How many soft resets will reload the calibration wrongly."""
        self.test_force_g = (0.342, 0.339, 1.419)
        self.data_ready_pin: int | None = None
        """The GPIO that DRDY is wired to."""
        self._watched: dict[int, int] = {}
        self.power_cycle()

    def power_cycle(self) -> None:
        self.registers = bytearray(_RESET_VALUES.get(address, 0) for address in range(0x80))
        self.registers[chip.CALIBRATION : chip.CALIBRATION + 5] = _CALIBRATION
        self.fifo.clear()

    def send(self, accel_m_s2: Samples) -> None:
        if self.registers[chip.POWER_CTL] & chip.STANDBY:
            return
        if self.registers[chip.SELF_TEST] == chip.TEST_FORCE:
            accel_m_s2 = accel_m_s2 + np.array(self.test_force_g) * STANDARD_GRAVITY_M_S2
        range_g = 1 << (self.registers[chip.RANGE] & 3)
        for counts in to_counts(accel_m_s2, chip.scale_m_s2(range_g), 20).tolist():
            if len(self.fifo) + 3 > chip.FIFO_WORDS:
                self.registers[chip.STATUS] |= chip.FIFO_OVR
            self.fifo.extend(word(count, axis) for axis, count in enumerate(counts))
            if self.data_ready_pin in self._watched:
                with suppress(OSError):
                    os.write(self._watched[self.data_ready_pin], bytes(data_ready.EVENT_BYTES))

    def ioctl(self, _fd: int, request: int, argument: bytes) -> bytes:
        if request == data_ready.GET_CHIP_INFO:
            return data_ready.CHIP_INFO.pack(b"gpiochip0", b"pinctrl-bcm2711", 58)
        if request == data_ready.GET_LINE:
            pin, *rest, _ = data_ready.LINE_REQUEST.unpack(argument)
            line, self._watched[pin] = os.pipe2(os.O_NONBLOCK)
            return data_ready.LINE_REQUEST.pack(pin, *rest, line)
        if request == spi.SPI_IOC_MESSAGE_1:
            sent_at, received_at, length, *_ = spi.TRANSFER.unpack(argument)
            ctypes.memmove(received_at, self.transfer(ctypes.string_at(sent_at, length)), length)
        elif (request, argument) != (spi.SPI_IOC_WR_MODE, b"\0"):
            raise OSError(errno.EINVAL, "Invalid argument")
        return argument

    def transfer(self, sent: bytes) -> bytes:
        address, length = sent[0] >> 1, len(sent) - 1
        if self.floating is not None:
            return bytes((self.floating,)) * len(sent)
        if not sent[0] & 1:
            for offset, value in enumerate(sent[1:]):
                self._write(address + offset, value)
            return bytes(len(sent))
        if address == chip.FIFO_DATA:
            empty = bytes((0, 0, chip.EMPTY_MARKER))
            words = (self.fifo.popleft() if self.fifo else empty for _ in range(0, length, 3))
            return b"\0" + b"".join(words)[:length]
        self.registers[chip.FIFO_ENTRIES] = min(len(self.fifo) + self.extra_entries, chip.FIFO_WORDS)
        answer = b"\0" + self.registers[address : address + length]
        if address <= chip.STATUS < address + length:
            self.registers[chip.STATUS] = 0
        return answer

    def _write(self, address: int, value: int) -> None:
        measuring = not self.registers[chip.POWER_CTL] & chip.STANDBY
        if (address, value) == (chip.RESET, chip.RESET_KEY):
            self.power_cycle()
            if self.bad_resets:
                self.bad_resets -= 1
                self.registers[chip.CALIBRATION] ^= 0xFF
        elif not (measuring and address in (chip.FILTER, chip.RANGE)):
            self.registers[address] = value
        if self.registers[chip.POWER_CTL] & chip.STANDBY:
            self.fifo.clear()

    def close(self) -> None:
        self.floating = 0x00
        while self._watched:
            os.close(self._watched.popitem()[1])
