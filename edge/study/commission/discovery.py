"""Finds the sensors that are attached, each as the start of a `[sensor]` table."""

import socket
import termios
import time
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import serial

from edge.study.commission.line_format import guess_line_format
from firmware_io.errors import DeviceError
from firmware_io.sensors import adxl355, epson, iio, shake_udp, witmotion
from firmware_io.sensors.base import Counters
from firmware_io.sensors.spi import SpiBus

Table = dict[str, Any]

BAUDS = (115200, 9600, 460800, 230400, 57600, 921600, 38400, 19200)
RESTART_S = 2.5
"""Many boards restart when their port is opened."""
GLANCE_S = 0.4
MEASURE_S = 3.0
USUAL_RATES_HZ = (25, 31.25, 40, 50, 62.5, 80, 100, 104, 125, 200, 208, 250, 400, 416, 500)


def find_sensors(dev: Path = Path("/dev"), sysfs: Path = Path("/sys/bus/iio/devices")) -> list[Table]:
    found = [
        table for path in sorted(dev.glob("spidev*")) if (table := identify_spi(SpiBus(str(path)), path))
    ]
    for name, folder in iio.accelerometers(sysfs):
        rates_hz = [rate for rate in iio.offered_rates_hz(folder) if 100 <= rate <= 250]
        found.append({"type": "iio", "name": name, "rate_hz": min(rates_hz, default=100)})
    for port in serial_ports(dev):
        with suppress(DeviceError):
            found += filter(None, [identify_serial(str(port))])
    return found


def serial_ports(dev: Path) -> list[Path]:
    """USB ports, by names that survive a reboot. A CH340 has no serial number, and goes by its socket."""
    names = {path.resolve(): path for pattern in ("ttyUSB*", "ttyACM*") for path in dev.glob(pattern)}
    names |= {path.resolve(): path for path in sorted(dev.glob("serial/by-path/*"), reverse=True)}
    names |= {path.resolve(): path for path in dev.glob("serial/by-id/*") if "1a86" not in path.name}
    return sorted(names.values())


def identify_spi(bus: SpiBus, path: Path) -> Table | None:
    try:
        bus.open()
        ids = bus.transfer(bytes((adxl355.DEVID_AD << 1 | 1, 0, 0, 0)))[1:]
    except DeviceError:
        return None
    finally:
        bus.close()
    return {"type": "adxl355", "device": str(path), "rate_hz": 125} if ids == adxl355.IDS else None


def identify_serial(path: str) -> Table | None:
    """Listens at each speed. Only a port that stays silent is spoken to, as an Epson waits to be asked."""
    try:
        with serial.Serial(path, BAUDS[0], timeout=0.05, write_timeout=1, exclusive=True) as port:
            until_s = time.monotonic() + RESTART_S
            heard = _hear(port, GLANCE_S)
            while heard.count(b"\n") < 5 and len(heard) < 200 and time.monotonic() < until_s:
                heard += _hear(port, GLANCE_S)
            table = _listen_at_each_speed(port, heard) if heard else _ask_epson(port)
    except (OSError, termios.error) as error:
        cause = error if Path(path).exists() else "it does not exist"
        raise DeviceError(
            f"cannot listen to {path} ({cause}): check the name, and stop any node that uses it"
        ) from None
    return table and {"type": table["type"], "port": path} | table


def identify_shake(address: tuple[str, int]) -> Table | None:
    """The rate, channels and sender of a datacast that is arriving."""
    starts: dict[tuple[str, bytes], list[tuple[float, int]]] = {}
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as listener:
        listener.bind(address)
        listener.settimeout(MEASURE_S)
        until_s = time.monotonic() + MEASURE_S
        while time.monotonic() < until_s:
            packet, origin = listener.recvfrom(shake_udp.MAX_PACKET_BYTES)
            with suppress(ValueError):
                start_s, counts = shake_udp.parse_packet(packet)
                starts.setdefault((origin[0], shake_udp.channel_of(packet)), []).append(
                    (start_s, len(counts))
                )
    for (sender, channel), packets in starts.items():
        steps = Counter(round(b[0] - a[0], 2) for a, b in pairwise(packets) if b[0] > a[0] + 0.01)
        if channel[1:] == b"NZ" and channel.isalpha() and steps:
            rate_hz = _usual(packets[0][1] / steps.most_common(1)[0][0])
            return {
                "sender": sender,
                "rate_hz": rate_hz,
                "channels": [channel[:2].decode() + axis for axis in "ENZ"],
            }
    return None


def _listen_at_each_speed(port: serial.Serial, banner: bytes) -> Table | None:
    for baud in BAUDS:
        port.baudrate = baud
        port.reset_input_buffer()
        data = _hear(port, GLANCE_S)
        frames = witmotion.FrameParser(Counters())
        frames.feed(data)
        if frames.frames >= 3:
            return {"type": "witmotion", "rate_hz": 100}
        if epson.BurstParser(200, Counters()).feed(data):
            return {"type": "epson", "baud": baud, "rate_hz": 200}
        if len(data.splitlines()) >= 3 and data.isascii():
            since_s = time.monotonic()
            data = _hear(port, MEASURE_S)
            rate_hz = _usual(sum(map(bool, data.splitlines()[1:])) / (time.monotonic() - since_s))
            if layout := guess_line_format(banner[:400] + b"torn" + data):
                return {"type": "serial-lines", "baud": baud, "rate_hz": rate_hz, **layout}
    return None


def _ask_epson(port: serial.Serial) -> Table | None:
    for baud in epson.BAUDS:
        port.baudrate = baud
        for command in (b"\r", bytes((0x80 | epson.WINDOW, 0, 0x0D)), bytes((epson.ID, 0, 0x0D))):
            port.write(command)
            time.sleep(0.01)
        if epson.EXPECTED_ID.to_bytes(2, "big") in _hear(port, GLANCE_S):
            return {"type": "epson", "baud": baud, "rate_hz": 200}
    return None


def _hear(port: serial.Serial, seconds: float) -> bytes:
    data, until_s = b"", time.monotonic() + seconds
    while time.monotonic() < until_s:
        data += port.read(max(1, port.in_waiting))
    return data


def _usual(rate_hz: float) -> float:
    nearest = min(USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    return nearest if abs(nearest - rate_hz) <= 0.025 * nearest else round(rate_hz, 1)
