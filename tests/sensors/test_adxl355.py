import select

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_io.emulators.adxl355 import Adxl355Emulator, word
from firmware_io.errors import DeviceError
from firmware_io.sensors import data_ready, make_sensor, spi
from firmware_io.sensors.adxl355 import Adxl355, FifoParser, scale_m_s2
from firmware_io.sensors.base import Counters
from firmware_io.sensors.settings import Adxl355Settings
from tests.support.sensor_bench import Bench, G, at_rest, flatten, gaps_of, samples_of, times_s


def bench_for(tmp_path, **keys):
    (device := tmp_path / "spidev0.0").touch()
    settings = Adxl355Settings(device=str(device), **keys)
    chip = Adxl355Emulator(settings.rate_hz)
    return Bench(settings, chip, lambda s, clocks: Adxl355(s, clocks, chip.ioctl))


@pytest.fixture
def bench(tmp_path):
    with bench_for(tmp_path) as bench:
        yield bench


def counts_of(data):
    return (flatten(FifoParser(2, Counters()).feed(data)) / scale_m_s2(2)).round().tolist()


def assert_still(blocks):
    assert blocks
    assert np.abs(samples_of(blocks) - [0, 0, G]).max() < 0.1


def test_the_published_words_and_the_extremes():
    assert counts_of(bytes.fromhex("001001 FFE000 3E8000")) == [[256, -512, 256000]]
    assert counts_of(bytes.fromhex("7FFFF1 800000 FFFFF0")) == [[524287, -524288, -1]]
    assert 256000 * scale_m_s2(2) == pytest.approx(G)


def test_the_ioctl_numbers_follow_from_the_kernels_macros():
    def iow(number, size):
        return 1 << 30 | size << 16 | ord("k") << 8 | number

    assert (iow(0, spi.TRANSFER.size), iow(1, 1)) == (spi.SPI_IOC_MESSAGE_1, spi.SPI_IOC_WR_MODE)
    assert 2 << 30 | data_ready.CHIP_INFO.size << 16 | 0xB401 == data_ready.GET_CHIP_INFO
    assert 3 << 30 | data_ready.LINE_REQUEST.size << 16 | 0xB407 == data_ready.GET_LINE


@given(
    st.lists(st.integers(-(2**19), 2**19 - 4), max_size=20), st.integers(0, 2), st.sets(st.integers(0, 60))
)
def test_axes_never_slip_whatever_the_start_and_empty_words(firsts, start, empty_at):
    words = [word(first + axis, axis) for first in firsts for axis in range(3)][start:]
    data = b"".join(b"\0\0\2" * (at in empty_at) + one for at, one in enumerate(words))
    assert counts_of(data) == [[first, first + 1, first + 2] for first in firsts[bool(start) :]]


def test_the_self_test_passes_unseen_by_the_detector(bench):
    assert_still(bench.start())
    assert bench.sensor.self_test_g == pytest.approx([0.342, 0.339, 1.419], abs=0.005)
    assert bench.emulator.registers[0x28:0x2F].hex(" ") == "05 60 00 00 81 00 00"


def test_a_dead_axis_fails_the_self_test(bench):
    bench.emulator.test_force_g = (0.3, 0.0, 1.5)
    with pytest.raises(DeviceError, match=r"self-test: Y moved 0\.0 g"):
        bench.start()


@pytest.mark.parametrize("level", [0x00, 0xFF])
def test_an_absent_chip_at_start_and_later(bench, level):
    bench.emulator.floating = level
    with pytest.raises(DeviceError, match=f"expected the IDs AD 1D ED, read {level:02X}"):
        bench.start()
    bench.emulator.floating = None
    bench.start()
    bench.emulator.floating = level
    with pytest.raises(DeviceError, match="expected the IDs"):
        bench.rest(0.6)


def test_a_brown_out_is_noticed_and_recovered_from(bench):
    bench.start()
    bench.emulator.power_cycle()
    with pytest.raises(DeviceError, match="lost its settings"):
        bench.rest(0.6)
    bench.sensor.close()
    blocks = bench.start(0.5)
    assert_still(blocks)
    assert len(gaps_of(blocks)) == 1


def test_a_reset_that_spoils_the_calibration_is_repeated(bench):
    bench.emulator.bad_resets = 2
    assert_still(bench.start())
    assert bench.emulator.registers[0x50] == 0x12


def test_seven_entries_give_two_samples_now_and_none_corrupt_later(bench):
    bench.start()
    bench.emulator.send(at_rest(3))
    unwritten = [bench.emulator.fifo.pop(), bench.emulator.fifo.pop()]
    assert len(samples_of(bench.sensor.read())) == 2
    bench.emulator.fifo.extend(reversed(unwritten))
    blocks = bench.play(at_rest(10))
    assert_still(blocks)
    assert (len(samples_of(blocks)), gaps_of(blocks)) == (11, [])


@pytest.mark.parametrize("words_gone", [1, 2])
def test_a_fifo_that_starts_on_y_or_z_is_realigned(bench, words_gone):
    bench.start()
    bench.emulator.send(at_rest(4))
    for _ in range(words_gone):
        bench.emulator.fifo.popleft()
    blocks = bench.sensor.read() + bench.rest(1)
    assert_still(blocks)
    assert gaps_of(blocks) == [1]
    assert not bench.emulator.fifo


def test_empty_words_are_discarded(bench):
    bench.start()
    bench.emulator.extra_entries = 4
    blocks = bench.play(at_rest(100))
    assert_still(blocks)
    assert (len(samples_of(blocks)), gaps_of(blocks)) == (100, [])


def test_an_overrun_is_a_gap(bench):
    bench.start()
    blocks = bench.play(at_rest(100), chunk=100)
    assert_still(blocks)
    assert (len(samples_of(blocks)), gaps_of(blocks)) == (32, [68])


def test_clipping_stops_at_the_stated_full_scale(bench):
    bench.start()
    wave = 3 * G * np.sin(2 * np.pi * 2 * np.arange(125) / 125)
    got = samples_of(bench.play(np.column_stack([wave] * 3)))
    assert [-got.min(), got.max(), 2.048 * G] == pytest.approx([bench.sensor.full_scale_m_s2] * 3, rel=1e-5)


@pytest.mark.parametrize("speed", [0.985, 1.015])
def test_its_oscillator_is_measured(bench, speed):
    bench.start()
    blocks = bench.play(at_rest(125 * 70), chunk=10, speed=speed)
    assert bench.sensor.measured_rate_hz == pytest.approx(125 * speed, rel=1e-4)
    assert times_s(blocks[-1:])[-1] == pytest.approx(bench.host.now_s - 1000, abs=0.002)


def test_data_ready_wakes_the_reader_and_a_broken_wire_is_noticed(tmp_path):
    with bench_for(tmp_path, data_ready_pin=25) as bench:
        with pytest.raises(DeviceError, match="no Raspberry Pi GPIO header"):
            bench.start()
        (tmp_path / "gpiochip4").touch()
        assert_still(bench.start())
        assert "DRDY wire" in bench.sensor.notice
        bench.emulator.data_ready_pin = 25
        assert not select.select([bench.sensor.fileno()], [], [], 0)[0]
        bench.emulator.send(at_rest(1))
        assert len(samples_of(bench.wait(30))) == 1
        assert bench.sensor.notice is None


def test_spi_switched_off_or_not_spi_at_all(tmp_path):
    sensor = make_sensor(Adxl355Settings(device=str(tmp_path / "spidev")))
    with pytest.raises(DeviceError, match="dtparam=spi=on"):
        sensor.open()
    (tmp_path / "spidev").touch()
    with pytest.raises(DeviceError, match="not a working SPI device"):
        sensor.open()
