"""The `[sensor]` table: one Struct a kind of sensor, told apart by `type`."""

import math
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self, get_args

import msgspec
from msgspec import Meta

from firmware_io.block import MAX_RATE_HZ, MIN_RATE_HZ, STANDARD_GRAVITY_M_S2
from firmware_io.settings import Settings

UNITS_M_S2 = {
    "g": STANDARD_GRAVITY_M_S2,
    "mg": STANDARD_GRAVITY_M_S2 / 1000,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "gal": 0.01,
}
COUNTER_COLUMNS = frozenset({"counter", "count", "n", "seq", "index"})
TIME_COLUMNS = frozenset({"time", "t", "time_s", "time_ms", "time_us", "millis", "micros", "timestamp"})

Rate = Annotated[float, Meta(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)]
Positive = Annotated[float, Meta(gt=0, le=1e6)]
Text = Annotated[str, Meta(min_length=1, max_length=1024, pattern=r"^[^\x00-\x1f]*$")]
TcpPort = Annotated[int, Meta(ge=1, le=65535)]
Code = Annotated[str, Meta(pattern=r"^[A-Za-z0-9]{1,8}$")]


class _SensorTable(Settings, frozen=True, kw_only=True, tag_field="type"):
    _PATHS: ClassVar[tuple[str, ...]] = ()

    @property
    def kind(self) -> str:
        """The table's `type`."""
        return str(self.__struct_config__.tag)

    def resolved(self, folder: Path) -> Self:
        """The same settings, with relative paths starting at `folder`."""
        paths = {key: str(folder / getattr(self, key)) for key in self._PATHS if getattr(self, key)}
        return msgspec.structs.replace(self, **paths)


class SerialLinesSettings(_SensorTable, frozen=True, kw_only=True, tag="serial-lines"):
    _PATHS = ("port",)

    port: Text
    baud: Annotated[int, Meta(ge=1200, le=4_000_000)] = 115200
    rate_hz: Rate
    columns: Annotated[tuple[str, ...], Meta(max_length=32)] = ("x", "y", "z")
    unit: str | None = None
    scale: Positive | None = None
    full_scale_g: Positive | None = None
    gravity: bool | None = None

    def __post_init__(self) -> None:
        if any(self.column_names.count(axis) != 1 for axis in "xyz"):
            raise ValueError(f"columns must name each of x, y and z once, not {list(self.columns)}")
        if (self.unit is None) == (self.scale is None):
            raise ValueError(f"give either unit ({', '.join(UNITS_M_S2)}) or scale (m/s² a count)")
        if math.isnan(self.scale_m_s2):
            raise ValueError(f"unit must be one of {', '.join(UNITS_M_S2)}, not {self.unit!r}")

    @property
    def column_names(self) -> list[str]:
        return [name.strip().lower() for name in self.columns]

    @property
    def scale_m_s2(self) -> float:
        unit = (self.unit or "").strip().lower().replace("²", "2").replace("^", "")
        return self.scale or UNITS_M_S2.get(unit, math.nan)


class WitMotionSettings(_SensorTable, frozen=True, kw_only=True, tag="witmotion"):
    _PATHS = ("port",)

    port: Text
    baud: Literal[38400, 57600, 115200, 230400] = 115200
    rate_hz: float = 100.0
    configure: bool = True

    def __post_init__(self) -> None:
        _require_rate(self.rate_hz, (50, 100, 125, 200))


class EpsonSettings(_SensorTable, frozen=True, kw_only=True, tag="epson"):
    _PATHS = ("port",)

    port: Text
    baud: Literal[115200, 230400, 460800] = 460800
    rate_hz: float = 200.0

    def __post_init__(self) -> None:
        _require_rate(self.rate_hz, (50, 100, 200, 500))


class Adxl355Settings(_SensorTable, frozen=True, kw_only=True, tag="adxl355"):
    _PATHS = ("device",)

    device: Text = "/dev/spidev0.0"
    rate_hz: float = 125.0
    range_g: Literal[2, 4, 8] = 2
    data_ready_pin: Annotated[int, Meta(ge=0, le=27)] | None = None
    self_test: bool = True

    def __post_init__(self) -> None:
        _require_rate(self.rate_hz, (31.25, 62.5, 125, 250, 500))


class IioSettings(_SensorTable, frozen=True, kw_only=True, tag="iio"):
    _PATHS = ("sysfs_dir", "dev_dir")

    name: Text
    rate_hz: Rate
    trigger: Text | None = None
    sysfs_dir: Text = "/sys/bus/iio/devices"
    dev_dir: Text = "/dev"


class ShakeUdpSettings(_SensorTable, frozen=True, kw_only=True, tag="shake-udp"):
    listen: Text = "127.0.0.1:8888"
    sender: Text | None = None
    rate_hz: Rate = 100.0
    channels: tuple[Code, Code, Code] = ("ENE", "ENN", "ENZ")
    scale: Positive = 1 / 384500
    gravity: bool | None = None

    def __post_init__(self) -> None:
        host, _, port = self.listen.rpartition(":")
        if not (host and port.isascii() and port.isdigit() and 0 < int(port) < 65536):
            raise ValueError(
                f'listen must be an address and a port, as "127.0.0.1:8888", not {self.listen!r}'
            )
        for key, address in (("listen", self.address[0]), ("sender", self.sender)):
            if address is not None:
                _require_ip_address(key, address)
        _require_accelerometers(self.channels)

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return "127.0.0.1" if host == "localhost" else host.strip("[]"), int(port)


class SeedLinkSettings(_SensorTable, frozen=True, kw_only=True, tag="seedlink"):
    host: Text = "127.0.0.1"
    port: TcpPort = 18000
    network: Code
    station: Code
    location: Annotated[str, Meta(pattern=r"^[A-Za-z0-9]{0,8}$")] | None = None
    channels: tuple[Code, Code, Code] = ("HNE", "HNN", "HNZ")
    rate_hz: Rate = 100.0
    scale: Positive
    full_scale_g: Positive | None = None
    max_age_s: Positive = 30.0

    def __post_init__(self) -> None:
        _require_accelerometers(self.channels)


class OpenEewSettings(_SensorTable, frozen=True, kw_only=True, tag="openeew"):
    _PATHS = ("ca_file",)

    host: Text = "127.0.0.1"
    port: TcpPort = 1883
    topic: Text | None = None
    device_id: Text
    rate_hz: Rate = 31.25
    vertical: Literal["x", "y", "z"] = "z"
    username: Text | None = None
    password: Text | None = None
    tls: bool = False
    ca_file: Text | None = None
    request_stream: bool = False
    max_age_s: Positive = 5.0

    def __post_init__(self) -> None:
        if set(self.device_id) & set("/+#"):
            raise ValueError(f"device_id cannot hold /, + or #, as {self.device_id!r} does")


SensorSettings = (
    SerialLinesSettings
    | WitMotionSettings
    | EpsonSettings
    | Adxl355Settings
    | IioSettings
    | ShakeUdpSettings
    | SeedLinkSettings
    | OpenEewSettings
)
SENSOR_KINDS = {str(table.__struct_config__.tag): table for table in get_args(SensorSettings)}


def _require_rate(rate_hz: float, offered_hz: tuple[float, ...]) -> None:
    if rate_hz not in offered_hz:
        raise ValueError(f"rate_hz must be one of {', '.join(map(str, offered_hz))}, not {rate_hz:g}")


def _require_ip_address(key: str, address: str) -> None:
    # A name would need a look-up, which can block the node.
    import ipaddress

    try:
        ipaddress.ip_address(address)
    except ValueError:
        raise ValueError(f"{key} must hold a numeric IP address, not {address!r}") from None


def _require_accelerometers(channels: tuple[str, str, str]) -> None:
    if len({channel.upper() for channel in channels}) != 3 or any(len(channel) != 3 for channel in channels):
        raise ValueError(f"channels must be three different three-letter codes, not {list(channels)}")
    for channel in channels:
        if channel[1].upper() == "H":
            raise ValueError(
                f"channel {channel} measures velocity; name an accelerometer's, such as ENZ or HNZ"
            )
        if channel[2].upper() == "Z" and channel != channels[2]:
            raise ValueError(f"channels must end with the vertical one, {channel}")
