"""An Epson M-A352: two windows of registers, and bursts while it is sampling."""

import struct
from pathlib import Path

from firmware_io.emulators.sensor import Samples, SensorEmulator, to_counts
from firmware_io.emulators.terminal import Terminal
from firmware_io.sensors import epson
from firmware_io.sensors.settings import EpsonSettings

_TICKS_HZ = 4000
_TEMPERATURE_25_C = 0x0A4A


def burst(fields: int, counts: list[int], count: int) -> bytes:
    """The fields that BURST_CTRL enables, in their order."""
    parts = {
        15: bytes(2),
        14: struct.pack(">i", _TEMPERATURE_25_C),
        **{10 - axis: struct.pack(">i", value) for axis, value in enumerate(counts)},
        1: struct.pack(">H", count & 0xFFFF),
    }
    body = b"".join(part for bit, part in parts.items() if fields >> bit & 1)
    checksum = sum(struct.unpack(f">{len(body) // 2}H", body)) & 0xFFFF
    return b"\x80" + body + (struct.pack(">H", checksum) if fields & 1 else b"") + b"\r"


class EpsonEmulator(SensorEmulator):
    def __init__(self, settings: EpsonSettings, *, diagnosis: int = 0) -> None:
        """`diagnosis` is what the self-test will leave in DIAG_STAT."""
        super().__init__(settings.rate_hz)
        self.terminal = Terminal(Path(settings.port))
        self._baud = settings.baud
        self._diagnosis = diagnosis
        self.power_cycle()

    def power_cycle(self) -> None:
        self.sampling = False
        self.registers = {(0, epson.ID): epson.EXPECTED_ID, (1, epson.BURST_CTRL): 0x4702}
        self._window = self._count = 0
        self._busy: dict[tuple[int, int], int] = {}
        self._heard = b""

    def send(self, accel_m_s2: Samples) -> None:
        heard = self.terminal.read()
        if self.terminal.baud != self._baud:
            return
        self._heard += heard
        while len(self._heard) >= 3:
            if self._heard[2] == 0x0D and self._heard[0] != 0x0D:
                self._obey(self._heard[0], self._heard[1])
                self._heard = self._heard[2:]
            self._heard = self._heard[1:]
        if self.sampling and self.registers.get((1, epson.UART_CTRL), 0) & 1:
            self.terminal.write(self.encode(accel_m_s2))

    def encode(self, accel_m_s2: Samples) -> bytes:
        limit = 15 * 2**24
        bursts = []
        for counts in to_counts(accel_m_s2, epson.SCALE_M_S2, 32).clip(-limit, limit).tolist():
            self._count += round(_TICKS_HZ / self.rate_hz)
            bursts.append(burst(self.registers[1, epson.BURST_CTRL], counts, self._count))
        return b"".join(bursts)

    def _obey(self, first: int, value: int) -> None:
        address = first & 0x7F
        register = (self._window, address & 0x7E)
        if not first & 0x80:
            # A register that was busy says so once.
            word = self.registers.get(register, 0) | self._busy.pop(register, 0)
            self.terminal.write(struct.pack(">BHB", address, word, 0x0D))
        elif address == epson.WINDOW:
            self._window = value
        elif register == (0, epson.MODE_CTRL):
            self.sampling = value == epson.SAMPLE
        elif not self.sampling:
            self._write(register, 8 * (address & 1), value)

    def _write(self, register: tuple[int, int], shift: int, value: int) -> None:
        if register == (1, epson.MSC_CTRL):
            self._busy[register] = epson.SELF_TEST_BUSY
            self.registers[0, epson.DIAG_STAT] = self._diagnosis
            return
        if register == (1, epson.FILTER_CTRL):
            self._busy[register] = epson.FILTER_BUSY
        self.registers[register] = self.registers.get(register, 0) & ~(0xFF << shift) | value << shift

    def close(self) -> None:
        self.terminal.unplug()
