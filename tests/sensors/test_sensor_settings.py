import subprocess
import sys
from pathlib import Path

import msgspec
import pytest

from firmware_io.sensors.settings import SensorSettings

LINES = {"type": "serial-lines", "port": "p", "rate_hz": 100, "unit": "g"}
STATION = {"type": "seedlink", "network": "XX", "station": "S", "scale": 1e-6}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (LINES | {"columns": ["x", "y", "y"]}, "each of x, y and z once"),
        (LINES | {"scale": 0.001}, "either unit"),
        (LINES | {"unit": None}, "either unit"),
        (LINES | {"unit": "counts"}, "unit must be one of"),
        (LINES | {"rate_hz": 10}, "rate_hz"),
        (LINES | {"rate_hz": float("nan")}, "rate_hz"),
        (LINES | {"port": "a\0b"}, "port"),
        ({"type": "adxl355", "rate_hz": 100}, "one of 31.25, 62.5, 125"),
        ({"type": "shake-udp", "listen": "8888"}, "an address and a port"),
        ({"type": "shake-udp", "sender": "rs.local"}, "numeric IP address"),
        ({"type": "shake-udp", "channels": ["ENE", "ENN", "EHZ"]}, "measures velocity"),
        (STATION | {"channels": ["HNZ", "HNN", "HNE"]}, "end with the vertical"),
        (STATION | {"station": "S\r\nBYE"}, "station"),
        ({"type": "openeew", "device_id": "#"}, "device_id"),
    ],
)
def test_a_mistake_is_named(table, words):
    with pytest.raises(msgspec.ValidationError, match=words):
        msgspec.convert(table, SensorSettings)


def test_relative_paths_start_at_the_given_folder():
    assert msgspec.convert(LINES, SensorSettings).resolved(Path("/site")).port == "/site/p"
    assert (
        msgspec.convert(LINES | {"port": "/dev/x"}, SensorSettings).resolved(Path("/site")).port == "/dev/x"
    )


def test_a_driver_brings_no_other_drivers_libraries():
    code = (
        "import sys; from firmware_io.sensors import make_sensor, settings;"
        "make_sensor(settings.ShakeUdpSettings()); make_sensor(settings.Adxl355Settings());"
        "print(sorted({'serial', 'paho', 'pymseed', 'gpiozero'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )
