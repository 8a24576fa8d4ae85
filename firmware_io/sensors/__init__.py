"""Sensor drivers, one module a device. Each yields Blocks in m/s² with sample times."""

from importlib import import_module

from firmware_io.sensors.base import HOST_CLOCKS, Clocks, Sensor
from firmware_io.sensors.settings import SensorSettings

_DRIVERS = {
    "serial-lines": "serial_lines.SerialLines",
    "witmotion": "witmotion.WitMotion",
    "epson": "epson.Epson",
    "adxl355": "adxl355.Adxl355",
    "iio": "iio.Iio",
    "shake-udp": "shake_udp.ShakeUdp",
    "seedlink": "seedlink.SeedLink",
    "openeew": "openeew.OpenEew",
}


def make_sensor(settings: SensorSettings, clocks: Clocks = HOST_CLOCKS) -> Sensor:
    """The driver for `settings`, not yet open. Only its own module and libraries are imported."""
    module, _, name = _DRIVERS[settings.kind].partition(".")
    sensor: Sensor = getattr(import_module(f"{__name__}.{module}"), name)(settings, clocks)
    return sensor
