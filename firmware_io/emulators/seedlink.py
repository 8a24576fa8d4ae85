"""A SeedLink server, version 3 or 4, with one strong-motion station."""

import re
import socket
import struct
import time
from dataclasses import dataclass, field
from fnmatch import fnmatch
from typing import Literal

import numpy as np
from pymseed import DataEncoding, MS3Record

from firmware_io.emulators.sensor import Samples, SensorEmulator, to_counts
from firmware_io.errors import DeviceError
from firmware_io.sensors.settings import SeedLinkSettings

_MAX_UNSENT_BYTES = 1 << 20
_GREETINGS = {3: "SeedLink v3.1 (emulator)", 4: "SeedLink v4.0 (emulator) :: SLPROTO:4.0 SLPROTO:3.1"}


@dataclass
class _Client:
    socket: socket.socket
    version: int = 3
    streaming: bool = False
    selectors: list[str] = field(default_factory=list)
    heard: bytes = b""
    unsent: bytes = b""


class SeedLinkEmulator(SensorEmulator):
    def __init__(
        self, settings: SeedLinkSettings, *, version: Literal[3, 4] = 4, start_utc_s: float | None = None
    ) -> None:
        super().__init__(settings.rate_hz)
        self.start_utc_s = start_utc_s
        """The time of the very first sample; None takes the host's."""
        self._settings = settings
        self._version = version
        self._station = (settings.network.upper(), settings.station.upper())
        self._clients: list[_Client] = []
        self._waiting = [np.empty(0, np.int32) for _ in "xyz"]
        self._sent = [0, 0, 0]
        self._pack_at = [0, 0, 0]
        self._sequence = 0
        try:
            self._server = socket.create_server((settings.host, settings.port))
        except OSError as error:
            raise DeviceError(f"cannot serve on {settings.host}:{settings.port}: {error.strerror}") from None
        self._server.setblocking(False)

    @property
    def streaming(self) -> bool:
        return any(client.streaming for client in self._clients)

    def encode(self, accel_m_s2: Samples) -> list[tuple[str, bytes]]:
        """Each channel's 512-byte records as they fill, which is sooner in shaking than at rest."""
        if self.start_utc_s is None and len(accel_m_s2):
            self.start_utc_s = time.time() - (len(accel_m_s2) - 1) / self.rate_hz
        records = []
        for axis, counts in enumerate(to_counts(accel_m_s2, self._settings.scale, 29).T):
            self._waiting[axis] = np.concatenate([self._waiting[axis], counts.astype(np.int32)])
            if len(self._waiting[axis]) > self._pack_at[axis]:
                records += [
                    (self._settings.channels[axis].upper(), record) for record in self._full_records(axis)
                ]
                self._pack_at[axis] = len(self._waiting[axis]) + 10
        return records

    def _full_records(self, axis: int) -> list[bytes]:
        assert self.start_utc_s is not None
        template = MS3Record()
        codes = (*self._station, self._settings.location or "", *self._settings.channels[axis].upper())
        template.sourceid = "FDSN:" + "_".join(codes)
        template.samprate, template.reclen, template.formatversion = self.rate_hz, 512, 2
        template.encoding = DataEncoding.STEIM2
        template.starttime = round((self.start_utc_s + self._sent[axis] / self.rate_hz) * 1e6) * 1000
        *full, _ = map(bytes, template.generate(self._waiting[axis], "i"))
        packed = sum(MS3Record.parse(record).samplecnt for record in full)
        self._waiting[axis] = self._waiting[axis][packed:]
        self._sent[axis] += packed
        return full

    def transmit(self, records: list[tuple[str, bytes]]) -> None:
        self._accept()
        for channel, record in records:
            self._sequence += 1
            for client in self._clients:
                if client.streaming and any(
                    fnmatch(channel, pattern) for pattern in client.selectors or ["*"]
                ):
                    client.unsent += self._header(client.version, len(record)) + record
        self._clients = [client for client in self._clients if self._serve(client)]

    def send(self, accel_m_s2: Samples) -> None:
        self.transmit(self.encode(accel_m_s2))

    def _header(self, version: int, length: int) -> bytes:
        if version == 3:
            return b"SL%06X" % (self._sequence % 0x1000000)
        station = "_".join(self._station).encode()
        return b"SE2D" + struct.pack("<IQB", length, self._sequence, len(station)) + station

    def _accept(self) -> None:
        try:
            connection, _ = self._server.accept()
        except BlockingIOError:
            return
        connection.setblocking(False)
        self._clients.append(_Client(connection))

    def _serve(self, client: _Client) -> bool:
        """Move what bytes can be moved; False when the client has gone."""
        alive = len(client.unsent) < _MAX_UNSENT_BYTES
        try:
            if client.unsent:
                client.unsent = client.unsent[client.socket.send(client.unsent) :]
            heard = client.socket.recv(1024)
            *lines, client.heard = re.split(rb"[\r\n]", client.heard[-1024:] + heard)
            for line in filter(bytes.strip, lines):
                client.unsent += self._answer(client, line.decode(errors="replace").upper().split(" "))
            alive = alive and bool(heard)
        except BlockingIOError:
            pass
        except OSError:
            alive = False
        if not alive:
            client.socket.close()
        return alive

    def _answer(self, client: _Client, words: list[str]) -> bytes:
        network, station = self._station
        match words:
            case ["HELLO"]:
                return f"{_GREETINGS[self._version]}\r\nprimawave\r\n".encode()
            case ["END"]:
                client.streaming = True
                return b""
            case ["SLPROTO", "4.0"] if self._version == 4:
                client.version = 4
            case ["STATION", *codes] if codes in ([station, network], [f"{network}_{station}"]):
                pass
            case ["SELECT", selector]:
                client.selectors.append(selector.partition(".")[0].replace("_", "")[-3:])
            case ["DATA" | "USERAGENT" | "CAPABILITIES", *_]:
                pass
            case _:
                return b"ERROR\r\n" if client.version == 3 else b"ERROR ARGUMENTS not served here\r\n"
        return b"OK\r\n"

    def hang_up(self) -> None:
        for client in self._clients:
            client.socket.close()
        self._clients = []

    def close(self) -> None:
        self.hang_up()
        self._server.close()
