"""An LCUS USB relay board: A0, channel, state, and the low byte of their sum."""

from firmware_io.emulators.relay_board import SerialRelayBoard


class LcusBoard(SerialRelayBoard):
    def _take(self, received: bytes) -> bytes:
        while len(received) >= 4:
            start, channel, state, checksum = received[:4]
            if start == 0xA0 and state <= 1 and checksum == (start + channel + state) & 0xFF:
                self._set(channel, bool(state))
                received = received[4:]
            else:
                received = received[1:]
        return received
