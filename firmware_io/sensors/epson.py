"""The Epson M-A352 over UART."""

import struct
from collections.abc import Generator

from firmware_io.block import STANDARD_GRAVITY_M_S2
from firmware_io.errors import DeviceError
from firmware_io.sensors.base import Clocks, Counters
from firmware_io.sensors.counted import Run, add_sample
from firmware_io.sensors.handshake import Steps
from firmware_io.sensors.sequence import SampleCounter
from firmware_io.sensors.serial_sensor import SerialSensor
from firmware_io.sensors.settings import EpsonSettings

SCALE_M_S2 = STANDARD_GRAVITY_M_S2 / 2**24
BAUDS = (460800, 230400, 115200)
RATE_CODES = {500.0: 3, 200.0: 4, 100.0: 5, 50.0: 6}
# The quickest filter whose corner is below half the rate: 110, 36, 36 and 16 Hz.
FILTER_CODES = {500.0: 4, 200.0: 3, 100.0: 3, 50.0: 7}

WINDOW = 0x7E
MODE_CTRL, DIAG_STAT, ID = 0x02, 0x04, 0x4C  # window 0
MSC_CTRL, SMPL_CTRL, FILTER_CTRL, UART_CTRL, BURST_CTRL = 0x02, 0x04, 0x06, 0x08, 0x0C  # window 1
SAMPLE, CONFIGURE = 1, 2
EXPECTED_ID = 0x5345
SELF_TEST_BUSY, FILTER_BUSY = 0x0700, 0x0020
BURST_FIELDS = 0x4703
"""Temperature, X, Y, Z, count and checksum."""

_BURST = struct.Struct(">B4i2HB")
_WORDS = struct.Struct(">x9H")
_REPLY_S = 0.5


class BurstParser:
    """`80` and `0D` occur in the data too, so bursts are framed by length and checksum."""

    def __init__(self, rate_hz: float, counters: Counters) -> None:
        self._counters = counters
        self._sequence = SampleCounter(rate_hz)
        self._rest = b""
        self._in_step = True

    def feed(self, data: bytes) -> list[Run]:
        data, at = self._rest + data, 0
        runs: list[Run] = []
        while len(data) - at >= _BURST.size:
            head, _, x, y, z, count, checksum, tail = _BURST.unpack_from(data, at)
            if head != 0x80 or tail != 0x0D or sum(_WORDS.unpack_from(data, at)) & 0xFFFF != checksum:
                self._counters.skipped += self._in_step
                self._in_step = False
                at += 1
                continue
            self._in_step = True
            at += _BURST.size
            lost = self._sequence.lost_before(count)
            if lost < 0:
                self._counters.repeats += 1
            else:
                add_sample(runs, lost, x * SCALE_M_S2, y * SCALE_M_S2, z * SCALE_M_S2)
        self._rest = data[at:]
        return runs


class Epson(SerialSensor):
    full_scale_m_s2 = 15 * STANDARD_GRAVITY_M_S2
    resolution_m_s2 = SCALE_M_S2
    gravity = True
    # After a dip in its supply the sensor is mute until it is set up again.
    reopen_after_s = 3.0

    def __init__(self, settings: EpsonSettings, clocks: Clocks) -> None:
        super().__init__(settings.kind, settings.port, settings.baud, settings.rate_hz, clocks)
        self._self_tested = False
        self._restart_parser()

    def _restart_parser(self) -> None:
        self._parser: BurstParser | None = None
        self._replies = b""

    def _parse(self, data: bytes) -> list[Run]:
        if self._parser is None:
            self._replies = (self._replies + data)[-4:]
            return []
        return self._parser.feed(data)

    def expectation(self) -> str:
        return f"expected an M-A352 at {self._baud} baud; check its power and that TX and RX are crossed"

    def _set_up(self) -> Steps:
        yield from self._find()
        if not self._self_tested:
            yield from self._self_test()
            self._self_tested = True
        yield from self._write(WINDOW, 1)
        yield from self._write(SMPL_CTRL + 1, RATE_CODES[self.rate_hz])
        yield from self._write(FILTER_CTRL, FILTER_CODES[self.rate_hz])
        yield from self._wait_for(FILTER_CTRL, FILTER_BUSY)
        yield from self._write(UART_CTRL, 1)
        yield from self._write(BURST_CTRL, BURST_FIELDS & 0xFF)
        yield from self._write(BURST_CTRL + 1, BURST_FIELDS >> 8)
        rate, fields = (yield from self._ask(SMPL_CTRL)), (yield from self._ask(BURST_CTRL))
        if rate is None or rate >> 8 != RATE_CODES[self.rate_hz] or fields != BURST_FIELDS:
            raise DeviceError(f"{self.name} did not keep its settings: check the cable and its power")
        yield from self._write(WINDOW, 0)
        self._parser = BurstParser(self.rate_hz, self.counters)
        yield from self._write(MODE_CTRL + 1, SAMPLE)

    def _find(self) -> Steps:
        for baud in sorted(BAUDS, key=lambda baud: baud != self._baud):
            self._set_baud(baud)
            # A lone terminator ends whatever half command the sensor has heard.
            self._send(b"\r")
            yield 0.002
            yield from self._write(WINDOW, 0)
            yield from self._write(MODE_CTRL + 1, CONFIGURE)
            yield 0.05
            if (yield from self._ask(ID)) == EXPECTED_ID:
                return
        raise DeviceError(f"no answer from {self.name}: {self.expectation()}")

    def _self_test(self) -> Steps:
        yield from self._write(WINDOW, 1)
        yield from self._write(MSC_CTRL + 1, SELF_TEST_BUSY >> 8)
        yield 0.2
        yield from self._wait_for(MSC_CTRL, SELF_TEST_BUSY)
        yield from self._write(WINDOW, 0)
        diagnosis = yield from self._ask(DIAG_STAT)
        if diagnosis != 0:
            seen = "no answer" if diagnosis is None else f"DIAG_STAT {diagnosis:04X}"
            raise DeviceError(f"{self.name} failed its self-test ({seen}): check its supply, or replace it")

    def _write(self, address: int, value: int) -> Steps:
        self._send(bytes((address | 0x80, value, 0x0D)))
        yield 0.002

    def _ask(self, address: int) -> Generator[float, None, int | None]:
        self._replies = b""
        self._send(bytes((address, 0x00, 0x0D)))
        until_s = self._clocks.monotonic_s() + _REPLY_S
        while self._clocks.monotonic_s() < until_s:
            yield 0.002
            if len(self._replies) == 4 and self._replies[0] == address and self._replies[3] == 0x0D:
                return int.from_bytes(self._replies[1:3], "big")
        return None

    def _wait_for(self, address: int, busy_bits: int) -> Steps:
        for _ in range(20):
            value = yield from self._ask(address)
            if value is not None and not value & busy_bits:
                return
            yield 0.05
        raise DeviceError(f"{self.name} stays busy: switch its power off and on")
