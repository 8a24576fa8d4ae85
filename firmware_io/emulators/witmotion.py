"""A WitMotion module: its frames, its locked registers, its line speed and its habits."""

import struct
from pathlib import Path

from firmware_io.emulators.sensor import Samples, SensorEmulator, to_counts
from firmware_io.emulators.terminal import Terminal
from firmware_io.sensors import witmotion as wit
from firmware_io.sensors.settings import WitMotionSettings

FACTORY = {wit.CONTENT: 0x1E, wit.RATE: 0x06, wit.BAUD: 2, wit.BANDWIDTH: 4}
_BAUDS = {code: baud for baud, code in wit.BAUD_CODES.items()}
_RATES_HZ = {code: rate_hz for rate_hz, code in wit.RATE_CODES.items()}


def frame(kind: int, *values: int) -> bytes:
    body = struct.pack("<BB4h", 0x55, kind, *values)
    return body + bytes((sum(body) & 0xFF,))


class WitMotionEmulator(SensorEmulator):
    def __init__(
        self,
        settings: WitMotionSettings,
        *,
        factory_state: bool = False,
        needs_restart: bool = False,
        deadband_counts: int = 0,
    ) -> None:
        """With `needs_restart`, settings wait for one. Within `deadband_counts`, the output holds still."""
        super().__init__(settings.rate_hz)
        self.terminal = Terminal(Path(settings.port))
        self.registers = dict(FACTORY)
        self.saves = 0
        if not factory_state:
            self.registers[wit.CONTENT] = wit.ACCELERATION_ONLY
            self.registers[wit.RATE] = wit.RATE_CODES[settings.rate_hz]
            self.registers[wit.BAUD] = wit.BAUD_CODES[settings.baud]
        self._saved, self._active = dict(self.registers), dict(self.registers)
        self._needs_restart = needs_restart
        self._deadband_counts = deadband_counts
        self._held = [0, 0, 0]
        self._unlocked = False
        self._heard = b""
        self._phase = 0.0

    def send(self, accel_m_s2: Samples) -> None:
        heard = self.terminal.read()
        if self._understood:
            self._heard += heard
            self._obey()
        data = self.encode(accel_m_s2)
        self.terminal.write(data if self._understood else bytes(byte * 37 & 0xF8 for byte in data))

    @property
    def _understood(self) -> bool:
        return self.terminal.baud == _BAUDS[self._active[wit.BAUD]]

    def encode(self, accel_m_s2: Samples) -> bytes:
        kinds = [0x50 + bit for bit in range(8) if self._active[wit.CONTENT] >> bit & 1]
        # On a line too slow for its frames, the module silently lowers its rate.
        cap_hz = _BAUDS[self._active[wit.BAUD]] / (110 * max(1, len(kinds)))
        share = min(_RATES_HZ.get(self._active[wit.RATE], 0.0), cap_hz) / self.rate_hz
        frames = []
        for counts in to_counts(accel_m_s2, wit.SCALE_M_S2, 16).tolist():
            if (
                max(abs(new - old) for new, old in zip(counts, self._held, strict=True))
                >= self._deadband_counts
            ):
                self._held = counts
            self._phase += share
            if self._phase >= 1:
                self._phase %= 1
                frames += [
                    frame(k, *(self._held if k == wit.ACCELERATION else (0x55, 0, 0)), 2500) for k in kinds
                ]
        return b"".join(frames)

    def _obey(self) -> None:
        while 0 <= (at := self._heard.find(b"\xff\xaa")) <= len(self._heard) - 5:
            register, value = struct.unpack_from("<BH", self._heard, at + 2)
            self._heard = self._heard[at + 5 :]
            if register == wit.UNLOCK:
                self._unlocked = value == wit.UNLOCK_KEY
            elif self._unlocked:
                self._unlocked = False
                self._write(register, value)

    def _write(self, register: int, value: int) -> None:
        if register != wit.SAVE:
            self.registers[register] = value
            if not self._needs_restart:
                self._active[register] = value
        elif value == wit.RESTART:
            self.registers, self._active = dict(self._saved), dict(self._saved)
        else:
            self._saved = dict(self.registers)
            self.saves += 1

    def close(self) -> None:
        self.terminal.unplug()
