import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_io.emulators.epson import EpsonEmulator, burst
from firmware_io.errors import DeviceError
from firmware_io.sensors import epson
from firmware_io.sensors.base import Counters
from firmware_io.sensors.settings import EpsonSettings
from tests.support.sensor_bench import Bench, G, at_rest, feed_in_pieces, flatten, gaps_of, samples_of

EXAMPLE = bytes.fromhex("80 00000A4A 00004189 FFFF7CEE 01000000 0014 C9D4 0D")
values = st.integers(-(2**31), 2**31 - 1) | st.sampled_from([0x0D800D80, -0x7FF27FF3])


def bench_for(tmp_path, baud=460800, **faults):
    port = str(tmp_path / "epson")
    return Bench(EpsonSettings(port=port), EpsonEmulator(EpsonSettings(port=port, baud=baud), **faults))


def test_the_published_burst():
    assert burst(0x4703, [16777, -33554, 2**24], 20) == EXAMPLE
    got = flatten(epson.BurstParser(200, Counters()).feed(EXAMPLE))[0]
    assert got / G == pytest.approx([0.001, -0.002, 1], abs=1e-7)


@given(
    st.binary(max_size=60), st.lists(st.lists(values, min_size=3, max_size=3)), st.lists(st.integers(0, 999))
)
def test_bursts_after_junk_split_anywhere(junk, rows, cuts):
    data = junk + b"".join(burst(0x4703, row, 65400 + 20 * index) for index, row in enumerate(rows))
    runs = feed_in_pieces(epson.BurstParser(200, Counters()), data, cuts)
    assert (flatten(runs) / epson.SCALE_M_S2).round().tolist() == rows
    assert not any(lost for lost, _ in runs)


@pytest.mark.parametrize("baud", [460800, 115200])
def test_it_is_found_set_up_and_streams(tmp_path, baud):
    with bench_for(tmp_path, baud) as bench:
        assert bench.start()
        registers = bench.emulator.registers
        assert [registers[1, address] for address in (0x04, 0x06, 0x08, 0x0C)] == [0x0400, 3, 1, 0x4703]
        assert len(samples_of(bench.rest(1))) == 200


def test_a_sensor_left_streaming_is_taken_over(tmp_path):
    with bench_for(tmp_path) as bench:
        bench.start()
        bench.sensor.close()
        assert len(gaps_of(bench.start(1))) == 1


def test_a_garbled_burst_is_a_gap_of_one(tmp_path):
    with bench_for(tmp_path) as bench:
        bench.start()
        data = bytearray(bench.emulator.encode(at_rest(10)))
        data[22 * 4 + 7] ^= 0x10
        bench.emulator.terminal.write(data)
        blocks = bench.sensor.read()
        assert (len(samples_of(blocks)), gaps_of(blocks), bench.sensor.counters.skipped) == (9, [1], 1)


def test_a_failed_self_test_is_an_error(tmp_path):
    with bench_for(tmp_path, diagnosis=0x0002) as bench, pytest.raises(DeviceError, match="DIAG_STAT 0002"):
        bench.start()


def test_no_answer_is_an_error(tmp_path):
    with bench_for(tmp_path) as bench:
        bench.emulator.send = lambda _: None
        with pytest.raises(DeviceError, match="no answer from epson"):
            bench.start()


def test_after_a_dip_in_its_supply_it_is_set_up_again(tmp_path):
    with bench_for(tmp_path) as bench:
        bench.start()
        bench.emulator.power_cycle()
        with pytest.raises(DeviceError, match="no samples"):
            bench.rest(4)
        bench.sensor.close()
        assert bench.start(1)
