"""The Pi's header, through gpiozero, with no stray edge.

gpiozero's own lgpio pins float when they are opened, go low before they take their first level, and float
again at exit. Any of the three can trip a valve, so the pins here claim a line and set its level in one
call, and leave it as it is when the process ends.
"""

import os
from typing import Any

from gpiozero import Device, GPIOZeroError
from gpiozero.pins.local import LocalPiFactory, LocalPiPin

from firmware_io.errors import DeviceError

# Kernel updates renumber the chips, and the labels stay.
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_CHIP_NUMBERS = range(64)


class _SteadyPin(LocalPiPin):  # type: ignore[misc]
    def output_with_state(self, state: bool) -> None:
        self.factory.lgpio.gpio_claim_output(self.factory.handle, self._number, int(state))

    def input_with_pull(self, pull: str) -> None:
        flags = {"up": self.factory.lgpio.SET_PULL_UP, "down": self.factory.lgpio.SET_PULL_DOWN}[pull]
        self.factory.lgpio.gpio_claim_input(self.factory.handle, self._number, flags)

    def _get_state(self) -> bool:
        return bool(self.factory.lgpio.gpio_read(self.factory.handle, self._number))

    def _set_state(self, value: bool) -> None:
        self.factory.lgpio.gpio_write(self.factory.handle, self._number, int(value))


class _SteadyFactory(LocalPiFactory):  # type: ignore[misc]
    def __init__(self, lgpio: Any) -> None:
        super().__init__()
        self.pins: dict[Any, _SteadyPin] = {}
        self.pin_class = _SteadyPin
        self.lgpio = lgpio
        self.handle = _open_header_chip(lgpio)

    def close(self) -> None:
        self.lgpio.gpiochip_close(self.handle)


def _open_header_chip(lgpio: Any) -> int:
    for number in _CHIP_NUMBERS:
        try:
            handle: int = lgpio.gpiochip_open(number)
        except lgpio.error:
            continue
        if lgpio.gpio_get_chip_info(handle)[3] in HEADER_LABELS:
            return handle
        lgpio.gpiochip_close(handle)
    raise DeviceError(
        f"found no GPIO chip labelled {' or '.join(HEADER_LABELS)}: "
        "check that this is a Raspberry Pi and that the user is in the gpio group"
    )


class Header:
    """Raises DeviceError where there is none: mock pins are used only when they are asked for by name."""

    def __init__(self) -> None:
        self._claimed: dict[int, Any] = {}
        self._errors: tuple[type[Exception], ...] = (GPIOZeroError, OSError)
        self._own = Device.pin_factory is None and os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio") == "lgpio"
        try:
            self._factory = self._open()
        except (ImportError, *self._errors) as error:
            raise DeviceError(
                f"cannot open GPIO ({error}): it needs a Raspberry Pi, lgpio and a writable working directory"
            ) from error

    def _open(self) -> Any:
        if not self._own:
            Device.ensure_pin_factory()
            return Device.pin_factory
        import lgpio

        self._errors += (lgpio.error,)
        return _SteadyFactory(lgpio)

    def drive(self, number: int, high: bool) -> None:
        try:
            if number in self._claimed:
                self._claimed[number].state = high
            else:
                pin = self._factory.pin(number)
                pin.output_with_state(high)
                self._claimed[number] = pin
        except self._errors as error:
            raise _pin_error(number, error) from error

    def is_closed(self, number: int) -> bool:
        """Whether a contact joins the pin to ground."""
        try:
            if number not in self._claimed:
                pin = self._factory.pin(number)
                pin.input_with_pull("up")
                self._claimed[number] = pin
            return not self._claimed[number].state
        except self._errors as error:
            raise _pin_error(number, error) from error

    def close(self) -> None:
        if self._own:
            self._factory.close()


def _pin_error(number: int, error: Exception) -> DeviceError:
    return DeviceError(f"cannot use GPIO {number} ({error}): check that no other program or overlay has it")
