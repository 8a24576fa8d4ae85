"""All of a site's outputs by name. Callers say on or off; only this side knows coils and levels."""

import threading
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from firmware_io.pins import Pins
from firmware_io.relays.bank import Bank
from firmware_io.relays.gpio import GpioBank
from firmware_io.relays.settings import GpioOutput, ModbusOutput, OutputSettings, UsbRelayOutput


class Panel:
    """Each output's first write is its state in `on`, so opening the panel makes no edge of its own."""

    def __init__(self, outputs: Mapping[str, OutputSettings], on: Mapping[str, bool], pins: Pins) -> None:
        self._outputs = outputs
        self._lock = threading.Lock()
        self._on = {name: on[name] for name in outputs}
        devices: dict[object, list[str]] = defaultdict(list)
        for name, output in outputs.items():
            # Units behind one TCP gateway get a connection each, so that a dead one delays no other.
            unit = output.unit if isinstance(output, ModbusOutput) and output.host else None
            devices[output.device, unit].append(name)
        self._banks: dict[str, Bank[Any]] = {}
        for names in devices.values():
            self._banks |= dict.fromkeys(names, self._open(names, pins))

    def _open(self, names: list[str], pins: Pins) -> Bank[Any]:
        outputs = [self._outputs[name] for name in names]
        states: dict[Any, bool] = {self._outputs[name].channel: self.energised(name) for name in names}
        match outputs[0]:
            case GpioOutput():
                active_low = frozenset(o.pin for o in outputs if isinstance(o, GpioOutput) and o.active_low)
                return GpioBank(pins, states, active_low)
            case UsbRelayOutput(port=port):
                from firmware_io.relays.lcus import LcusBank

                return LcusBank(port, states)
            case ModbusOutput() as first:
                from firmware_io.relays.modbus import ModbusBank

                return ModbusBank(first, states)

    def is_on(self, name: str) -> bool:
        return self._on[name]

    def energised(self, name: str) -> bool:
        return self._on[name] != self._outputs[name].normally_energised

    def set(self, name: str, on: bool) -> None:
        with self._lock:
            if self._on[name] != on:
                self._on[name] = on
                self._banks[name].set(self._outputs[name].channel, self.energised(name))

    def faults(self) -> dict[str, str]:
        found = ((name, bank.fault(self._outputs[name].channel)) for name, bank in self._banks.items())
        return {name: fault for name, fault in found if fault}

    def retry(self) -> None:
        """The other devices try again in their own threads."""
        for bank in self._banks.values():
            if isinstance(bank, GpioBank):
                bank.retry()
                return

    def close(self, timeout_s: float) -> None:
        deadline_s = time.monotonic() + timeout_s
        for bank in dict.fromkeys(self._banks.values()):
            bank.close(deadline_s)


def probe(output: OutputSettings, pins: Pins) -> None:
    """Reaches an output's device and switches nothing. Raises DeviceError."""
    match output:
        case GpioOutput():
            pins.open()
            _ = pins.header
        case UsbRelayOutput():
            from firmware_io.relays.lcus import open_port

            open_port(output.port).close()
        case ModbusOutput():
            from firmware_io.relays.modbus import CoilClient

            client = CoilClient(output)
            try:
                client.read(output.unit, output.coil)
            finally:
                client.close()
