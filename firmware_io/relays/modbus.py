"""Coils of a Modbus TCP or RTU device."""

import logging
import termios
from collections.abc import Callable, Mapping

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from firmware_io.errors import DeviceError
from firmware_io.relays.bank import ThreadedBank
from firmware_io.relays.settings import ModbusOutput

# pymodbus logs every failed attempt, which would fill the journal. The fault is reported once instead.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class CoilClient:
    def __init__(self, settings: ModbusOutput) -> None:
        self._where = settings.device
        self._client: ModbusSerialClient | ModbusTcpClient
        if settings.host is None:
            self._client = ModbusSerialClient(
                str(settings.port),
                baudrate=settings.baud,
                parity=settings.parity[0].upper(),
                timeout=settings.timeout_s,
                retries=0,
            )
        else:
            self._client = ModbusTcpClient(
                settings.host, port=int(settings.port), timeout=settings.timeout_s, retries=0
            )

    def write(self, unit: int, coil: int, energised: bool) -> None:
        self._ask(unit, coil, lambda: self._client.write_coil(coil, energised, device_id=unit))

    def read(self, unit: int, coil: int) -> bool:
        return self._ask(unit, coil, lambda: self._client.read_coils(coil, count=1, device_id=unit)).bits[0]

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _ask(self, unit: int, coil: int, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        try:
            reply = request()
        except (ModbusException, OSError, ValueError, termios.error) as error:
            raise DeviceError(
                f"no answer from Modbus unit {unit} at {self._where}: check its power, cable and address"
            ) from error
        if reply.isError():
            raise DeviceError(
                f"Modbus unit {unit} at {self._where} refuses coil {coil} "
                f"(exception {reply.exception_code}): coils count from 0, so a manual's coil 00001 is 0"
            )
        return reply


class ModbusBank(ThreadedBank[tuple[int, int]]):
    # Each attempt on a dead unit holds a shared serial line for the whole timeout.
    retry_s = 1.0

    def __init__(self, settings: ModbusOutput, states: Mapping[tuple[int, int], bool]) -> None:
        self._client = CoilClient(settings)
        super().__init__(settings.device, states)

    def _send(self, channel: tuple[int, int], energised: bool) -> None:
        self._client.write(*channel, energised)

    def _disconnect(self) -> None:
        self._client.close()
