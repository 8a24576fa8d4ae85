"""A stand-in for the lgpio module and the kernel's lines behind it.

gpiozero's mock pins start low and know no floating state, so they cannot show a glitch. These lines record
every level, and keep it when the chip is closed, as a Raspberry Pi's do.
"""

import sys
from collections import defaultdict

PI_4_REVISION = 0xC03114


class FakeLgpio:
    SET_PULL_UP, SET_PULL_DOWN, SET_PULL_NONE = 32, 64, 128
    BOTH_EDGES, RISING_EDGE, FALLING_EDGE = 3, 1, 2

    class error(Exception):
        pass

    def __init__(self):
        self.labels = {0: "raspberrypi-exp-gpio", 15: "pinctrl-bcm2711"}
        self.levels = defaultdict(list)
        """For each pin, its changes: 0, 1 or "floating"."""
        self.contacts = {}
        """For each input, a function that tells whether it is joined to ground."""
        self.busy = set()
        self.reads = 0
        self._modes = {}

    def install(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "lgpio", self)
        monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
        monkeypatch.setattr("gpiozero.Device.pin_factory", None)
        monkeypatch.setattr("gpiozero.pins.local.get_pi_revision", lambda: PI_4_REVISION)
        return self

    def level(self, pin):
        return self.levels[pin][-1] if self.levels[pin] else "floating"

    def gpiochip_open(self, number):
        if number not in self.labels:
            raise self.error("can not open gpiochip")
        return number

    def gpiochip_close(self, handle):
        self._modes.clear()

    def gpio_get_chip_info(self, handle):
        return [0, 58, f"gpiochip{handle}", self.labels[handle]]

    def gpio_get_mode(self, handle, pin):
        return 2 if self._modes.get(pin) == "output" else 0

    def gpio_claim_output(self, handle, pin, level=0, flags=0):
        self._claim(handle, pin, "output")
        self._record(pin, level)

    def gpio_claim_input(self, handle, pin, flags=0):
        self._claim(handle, pin, flags)
        self._record(pin, "floating")

    def gpio_write(self, handle, pin, level):
        assert self._modes[pin] == "output"
        self._record(pin, int(level))

    def gpio_read(self, handle, pin):
        assert self._modes[pin] == self.SET_PULL_UP
        self.reads += 1
        return int(not self.contacts.get(pin, bool)())

    def _claim(self, handle, pin, mode):
        assert self.labels[handle].startswith("pinctrl")
        if pin in self.busy:
            raise self.error("GPIO busy")
        self._modes[pin] = mode

    def _record(self, pin, level):
        if level != self.level(pin):
            self.levels[pin].append(level)
