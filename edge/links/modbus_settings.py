"""The `[modbus]` table: the read-only server for a plant's controller."""

from typing import Annotated

from msgspec import Meta

from firmware_io.settings import Settings


class ModbusSettings(Settings, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:5020"
    max_clients: Annotated[int, Meta(ge=1, le=64)] = 8

    def __post_init__(self) -> None:
        host, _, port = self.listen.rpartition(":")
        if not host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise ValueError(
                f'listen must be an address and a port, as "127.0.0.1:5020", not {self.listen!r}'
            )

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)
