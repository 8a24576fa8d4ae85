import pytest

from edge.study.commission import discovery
from edge.study.commission.line_format import guess_line_format
from firmware_io.emulators.adxl355 import Adxl355Emulator
from firmware_io.emulators.epson import EpsonEmulator
from firmware_io.emulators.iio import IioEmulator
from firmware_io.emulators.serial_lines import SerialLinesEmulator
from firmware_io.emulators.shake_udp import ShakeUdpEmulator
from firmware_io.emulators.witmotion import WitMotionEmulator
from firmware_io.sensors import settings as kinds
from firmware_io.sensors.spi import SpiBus
from tests.support.broker import wait_until
from tests.support.live_sensor import streaming
from tests.support.sensor_bench import G, at_rest, free_udp_address

XYZ = ["x", "y", "z"]


def lines(form, factor, header=""):
    rows = at_rest(60) * factor
    text = "".join(
        form.format(*row, n=index, ms=10 * index + index % 2) + "\n" for index, row in enumerate(rows)
    )
    return f"torn\n{header}\n{text}".encode()


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (lines("{:.4f},{:.4f},{:.4f}", 1 / G), {"columns": XYZ, "unit": "g"}),
        (lines("{n}\t{2:.3f}\t{0:.3f}\t{1:.3f}", 1), {"columns": ["counter", *XYZ], "unit": "m/s2"}),
        (
            lines("{:.1f};{:.1f};{:.1f};{ms}", 100).replace(b".", b","),
            {"columns": [*XYZ, "time"], "unit": "cm/s2"},
        ),
        (lines("{:.1f} {:.1f} {:.1f}", 100, "x y z in mg"), {"columns": XYZ, "unit": "mg"}),
        (lines("x:{:.0f},y:{:.0f},z:{:.0f}", 16384 / G * 1.03), {"columns": XYZ, "scale": 0.00059855}),
        (
            lines("{0:.3f},{1:.3f},{0:.3f},{0:.3f},{1:.3f},{2:.3f}", 1),
            {"columns": ["unused"] * 3 + XYZ, "unit": "m/s2"},
        ),
        (lines("{0:.3f},{1:.3f},{0:.3f}", 1), {"columns": XYZ}),
        (lines("$GPGGA,{n},N,E", 1), None),
    ],
)
def test_columns_and_unit_are_read_off_the_lines(data, expected):
    assert guess_line_format(data) == expected


def test_a_board_that_prints_lines(tmp_path):
    settings = kinds.SerialLinesSettings(port=str(tmp_path / "s"), rate_hz=50, unit="g", columns=("t", *XYZ))
    with streaming(SerialLinesEmulator(settings)):
        table = discovery.identify_serial(settings.port)
    assert table.pop("rate_hz") == pytest.approx(50, rel=0.3)
    assert table == {
        "type": "serial-lines",
        "port": settings.port,
        "baud": 115200,
        "columns": ["time", *XYZ],
        "unit": "g",
    }


def test_a_factory_witmotion_and_a_silent_epson(tmp_path):
    port = str(tmp_path / "s")
    with streaming(WitMotionEmulator(kinds.WitMotionSettings(port=port), factory_state=True)) as module:
        assert wait_until(lambda: discovery.identify_serial(port))["type"] == "witmotion"
        assert module.saves == 0
    with streaming(EpsonEmulator(kinds.EpsonSettings(port=port, baud=230400))):
        table = wait_until(lambda: discovery.identify_serial(port))
        assert (table["type"], table["baud"]) == ("epson", 230400)


def test_an_old_shake_tells_its_rate_and_channels():
    settings = kinds.ShakeUdpSettings(listen=free_udp_address(), rate_hz=50, channels=("SNE", "SNN", "SNZ"))
    with streaming(ShakeUdpEmulator(settings)):
        table = discovery.identify_shake(settings.address)
    assert table == {"sender": "127.0.0.1", "rate_hz": 50, "channels": ["SNE", "SNN", "SNZ"]}


def test_chips_on_spi_and_iio(tmp_path):
    (device := tmp_path / "spidev0.1").touch()
    chip = Adxl355Emulator(125)
    assert discovery.identify_spi(SpiBus(str(device), chip.ioctl), device)["type"] == "adxl355"
    chip.floating = 0xFF
    assert discovery.identify_spi(SpiBus(str(device), chip.ioctl), device) is None
    settings = kinds.IioSettings(
        name="adxl355", rate_hz=125, sysfs_dir=str(tmp_path / "sys"), dev_dir=str(tmp_path)
    )
    with IioEmulator(settings):
        assert discovery.find_sensors(tmp_path, tmp_path / "sys") == [
            {"type": "iio", "name": "adxl355", "rate_hz": 125}
        ]


def test_ports_go_by_id_but_a_ch340_by_its_socket(tmp_path):
    links = {
        "by-id/usb-FTDI_A1": 0,
        "by-path/usb-0:1": 0,
        "by-id/usb-1a86_USB_Serial": 1,
        "by-path/usb-0:2": 1,
    }
    for number in range(3):
        (tmp_path / f"ttyUSB{number}").touch()
    for name, number in links.items():
        (link := tmp_path / "serial" / name).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(tmp_path / f"ttyUSB{number}")
    assert [path.name for path in discovery.serial_ports(tmp_path)] == ["usb-FTDI_A1", "usb-0:2", "ttyUSB2"]
