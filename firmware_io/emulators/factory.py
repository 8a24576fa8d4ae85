"""The emulator that goes with a `[sensor]` table."""

from importlib import import_module

from firmware_io.emulators.sensor import SensorEmulator
from firmware_io.sensors.settings import SensorSettings

SERVABLE = {
    "serial-lines": "serial_lines.SerialLinesEmulator",
    "witmotion": "witmotion.WitMotionEmulator",
    "epson": "epson.EpsonEmulator",
    "shake-udp": "shake_udp.ShakeUdpEmulator",
    "seedlink": "seedlink.SeedLinkEmulator",
    "openeew": "openeew.OpenEewEmulator",
}
"""The kinds that one process can serve to another: those on a serial line or the network."""


def make_emulator(settings: SensorSettings) -> SensorEmulator:
    module, _, name = SERVABLE[settings.kind].partition(".")
    emulator: SensorEmulator = getattr(import_module(f"{__package__}.{module}"), name)(settings)
    return emulator
