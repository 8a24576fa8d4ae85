"""The UDP datacast of a Raspberry Shake 4D."""

import socket
from collections.abc import Iterable
from contextlib import suppress

from firmware_io.block import STANDARD_GRAVITY_M_S2
from firmware_io.emulators.sensor import Packer, Samples, SensorEmulator, to_counts
from firmware_io.sensors.settings import ShakeUdpSettings

PACKET_SAMPLES = 25
_GEOPHONE_AT_REST = 16_000
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def datagram(channel: str, start_utc_s: float, counts: Iterable[int]) -> bytes:
    return f"{{'{channel}', {start_utc_s:.3f}, {', '.join(map(str, counts))}}}".encode()


class ShakeUdpEmulator(SensorEmulator):
    def __init__(
        self, settings: ShakeUdpSettings, *, start_utc_s: float | None = None, source: str | None = None
    ) -> None:
        """`source` is the address to send from, such as 127.0.0.2 for a second Shake."""
        super().__init__(settings.rate_hz)
        self.packer = Packer(PACKET_SAMPLES, settings.rate_hz, start_utc_s)
        self._settings = settings
        host, port = settings.address
        self._target = (_LOOPBACK.get(host, host), port)
        self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        if source:
            self._socket.bind((source, 0))

    def encode(self, accel_m_s2: Samples) -> list[list[bytes]]:
        """Four datagrams for every 25 samples, for a caller who wants to lose, repeat or reorder some."""
        limit_m_s2 = 2 * STANDARD_GRAVITY_M_S2
        sets = []
        for start_utc_s, samples in self.packer.add(accel_m_s2):
            counts = to_counts(samples.clip(-limit_m_s2, limit_m_s2), self._settings.scale, 32).T.tolist()
            channels = {"EHZ": [_GEOPHONE_AT_REST] * PACKET_SAMPLES}
            channels.update(zip(map(str.upper, self._settings.channels), counts, strict=True))
            sets.append([datagram(channel, start_utc_s, values) for channel, values in channels.items()])
        return sets

    def transmit(self, datagrams: Iterable[bytes]) -> None:
        for packet in datagrams:
            with suppress(ConnectionError):
                self._socket.sendto(packet, self._target)

    def send(self, accel_m_s2: Samples) -> None:
        for datagrams in self.encode(accel_m_s2):
            self.transmit(datagrams)

    def close(self) -> None:
        self._socket.close()
