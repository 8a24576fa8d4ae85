"""A microcontroller that prints one sample a line."""

import math
import re

from firmware_io.block import STANDARD_GRAVITY_M_S2
from firmware_io.sensors.base import Clocks, Counters
from firmware_io.sensors.counted import Run, add_sample
from firmware_io.sensors.line_noise import LineNoiseFilter, is_damaged
from firmware_io.sensors.sequence import SampleCounter, SampleTimer
from firmware_io.sensors.serial_sensor import SerialSensor
from firmware_io.sensors.settings import COUNTER_COLUMNS, TIME_COLUMNS, SerialLinesSettings

MAX_LINE_BYTES = 1024
MAX_VALUE = 1e12

_SEPARATORS_TO_SPACE = bytes.maketrans(b",;", b"  ")
_DECIMAL_COMMA = re.compile(rb"(?<=\d),(?=\d)")
_LABEL = re.compile(rb"[A-Za-z_]\w*\s*[:=]")
_COMMA, _SEMICOLON, _TAB = b",;\t"


class LineParser:
    """Bytes in, runs of samples out. What is not a whole sample is skipped and counted."""

    def __init__(self, settings: SerialLinesSettings, counters: Counters) -> None:
        names = settings.column_names
        self.last_skipped = b""
        self._width = len(names)
        self._x, self._y, self._z = (names.index(axis) for axis in "xyz")
        self._scale_m_s2 = settings.scale_m_s2
        self._counters = counters
        self._rest = b""
        self._first_line = True
        self._noise = LineNoiseFilter(settings.rate_hz)
        self._sequence: SampleCounter | SampleTimer | None = None
        self._sequence_column = 0
        for column, name in enumerate(names):
            if name in COUNTER_COLUMNS:
                self._sequence, self._sequence_column = SampleCounter(settings.rate_hz), column
            elif name in TIME_COLUMNS and self._sequence is None:
                self._sequence, self._sequence_column = SampleTimer(settings.rate_hz), column

    def feed(self, data: bytes) -> list[Run]:
        lines = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = lines.pop()[: MAX_LINE_BYTES + 1]
        runs: list[Run] = []
        for line in lines:
            if not line:
                continue
            try:
                self._read_line(line, runs)
            except ValueError:
                self._counters.skipped += 1
                self.last_skipped = line
                if not self._first_line and is_damaged(line):
                    self._noise.alert()
            self._first_line = False
        return self._noise.process(runs)

    def _read_line(self, line: bytes, runs: list[Run]) -> None:
        if len(line) > MAX_LINE_BYTES:
            raise ValueError
        fields = line.translate(_SEPARATORS_TO_SPACE).split()
        mixed = _COMMA in line and (_SEMICOLON in line or _TAB in line)
        if mixed or len(fields) != self._width or line[0] > 0x40:
            fields = self.split(line)
        x, y, z = float(fields[self._x]), float(fields[self._y]), float(fields[self._z])
        if not abs(x) + abs(y) + abs(z) < MAX_VALUE:
            raise ValueError
        if self._first_line:
            # The port may have opened in the middle of it, and half a number is still a number.
            return
        lost = 0
        if self._sequence is not None:
            lost = self._sequence.lost_before(_number(fields[self._sequence_column]))
            if lost < 0:
                self._counters.repeats += 1
                return
        scale = self._scale_m_s2
        add_sample(runs, lost, x * scale, y * scale, z * scale)

    def split(self, line: bytes) -> list[bytes]:
        """The slow way, which allows for labels (`x:0.1 y:0.2`) and decimal commas (`0,1;0,2`)."""
        line = _LABEL.sub(b" ", line)
        if _SEMICOLON in line or _TAB in line or b" " in line.strip():
            pointed = _DECIMAL_COMMA.sub(b".", line).translate(_SEPARATORS_TO_SPACE).split()
            if len(pointed) == self._width:
                return pointed
        fields = line.translate(_SEPARATORS_TO_SPACE).split()
        if len(fields) != self._width or (_SEMICOLON in line and _DECIMAL_COMMA.search(line)):
            raise ValueError
        return fields


def _number(field: bytes) -> float:
    # A time such as 12:00:01.250 tells nothing of gaps, but its sample is good.
    try:
        return float(field)
    except ValueError:
        return math.nan


class SerialLines(SerialSensor):
    def __init__(self, settings: SerialLinesSettings, clocks: Clocks) -> None:
        super().__init__(settings.kind, settings.port, settings.baud, settings.rate_hz, clocks)
        self.gravity = settings.gravity
        self.resolution_m_s2 = settings.scale
        if settings.full_scale_g:
            self.full_scale_m_s2 = settings.full_scale_g * STANDARD_GRAVITY_M_S2
        self._settings = settings
        self._restart_parser()

    def _restart_parser(self) -> None:
        self._parser = LineParser(self._settings, self.counters)

    def _parse(self, data: bytes) -> list[Run]:
        return self._parser.feed(data)

    def expectation(self) -> str:
        expected = f"expected lines of {', '.join(self._settings.columns)} at {self._baud} baud"
        if seen := self._parser.last_skipped[:40]:
            return f"{expected}, last skipped {ascii(seen)[1:]}; check `columns`, `baud` and the board"
        return f"{expected}; check the board's power, its program and `baud`"
