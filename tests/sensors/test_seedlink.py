from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_io.emulators.seedlink import SeedLinkEmulator
from firmware_io.errors import DeviceError
from firmware_io.sensors import make_sensor
from firmware_io.sensors.axes import AxisJoiner
from firmware_io.sensors.settings import SeedLinkSettings
from tests.support.broker import free_port, wait_until
from tests.support.sensor_bench import EPOCH_S, Bench, Host, at_rest, gaps_of, samples_of, times_s

SETTINGS = SeedLinkSettings(network="XX", station="TEST", scale=1e-6)


def bench_for(version=4, **keys):
    served = msgspec.structs.replace(SETTINGS, port=free_port())
    emulator = SeedLinkEmulator(served, version=version, start_utc_s=EPOCH_S)
    return Bench(msgspec.structs.replace(served, **keys), emulator)


def connect(bench):
    bench.sensor.open()
    wait_until(lambda: bench.emulator.transmit([]) or bench.sensor.read() or bench.emulator.streaming)


def offer(bench, seconds):
    """Records straight into the driver, as they fill."""
    blocks = []
    for _ in range(seconds):
        bench.host.now_s += 1
        for _, record in bench.emulator.encode(at_rest(100)):
            blocks += bench.sensor.receive(record)
    return blocks


@pytest.fixture(scope="module")
def record():
    with bench_for() as bench:
        return bench.emulator.encode(at_rest(600))[0][1]


@given(st.lists(st.lists(st.integers(1, 199), max_size=8), min_size=3, max_size=3), st.randoms())
def test_channels_cut_at_different_places_join_exactly(cuts, random):
    queues = []
    for axis, inner in enumerate(cuts):
        edges = sorted({0, 200, *inner})
        queues.append([(axis, a, b) for a, b in pairwise(edges)])
    joiner, pieces = AxisJoiner(100.0, 1.0, 64), []
    while any(queues):
        axis, a, b = random.choice([queue for queue in queues if queue]).pop(0)
        pieces += joiner.add(axis, EPOCH_S + a / 100, [1000 * axis + index for index in range(a, b)])
    assert (np.concatenate([rows for _, rows in pieces]) == np.arange(200)[:, None] + [0, 1000, 2000]).all()
    assert all(round((start_s - EPOCH_S) * 100) == rows[0, 0] for start_s, rows in pieces)


@given(st.integers(0, 511), st.binary(max_size=8), st.integers(0, 512))
def test_a_damaged_record_upsets_nothing(record, at, junk, length):
    sensor = make_sensor(SETTINGS, Host().clocks)
    assert sensor.receive((record[:at] + junk + record[at + len(junk) :])[: 512 - length % 2 * length]) == []


@pytest.mark.parametrize("version", [3, 4])
def test_both_protocols_stream_and_a_hang_up_is_an_error(version):
    with bench_for(version) as bench:
        connect(bench)
        sent, blocks = at_rest(1500), []
        bench.emulator.send(sent)
        wait_until(
            lambda: (
                bench.emulator.transmit([]) or blocks.extend(bench.wait()) or len(samples_of(blocks)) > 1000
            )
        )
        assert samples_of(blocks) == pytest.approx(sent[: len(samples_of(blocks))], abs=1e-6)
        assert times_s(blocks)[:1000] == pytest.approx(np.arange(1000) / 100, abs=1e-4)
        bench.emulator.hang_up()
        with pytest.raises(DeviceError, match="no link to seedlink station XX_TEST"):
            wait_until(lambda: bench.wait() and False)
        bench.sensor.close()
        connect(bench)


@pytest.mark.parametrize("version", [3, 4])
def test_an_unknown_station_is_refused(version):
    with bench_for(version, station="OTHER") as bench, pytest.raises(DeviceError, match="`station`"):
        connect(bench)


def test_no_server():
    with bench_for() as bench:
        bench.emulator.close()
        bench.sensor.open()
        with pytest.raises(DeviceError, match="Could not connect"):
            bench.wait(30)


def test_replayed_old_data_are_dropped_until_the_feed_catches_up():
    with bench_for() as bench:
        bench.host.now_s += 120
        assert offer(bench, 20) == []
        assert bench.sensor.lateness_s > 100
        assert "more than 30 s old" in bench.sensor.silence()
        bench.emulator.encode(at_rest(12000))
        assert offer(bench, 10)
        assert bench.sensor.lateness_s < bench.sensor.late_after_s
        assert bench.sensor.counters.stale > 1500


def test_a_stepped_host_clock_does_not_make_live_data_stale():
    with bench_for() as bench:
        blocks = offer(bench, 10)
        bench.host.utc_offset_s += 3600
        blocks += offer(bench, 20)
        assert (gaps_of(blocks), bench.sensor.counters.stale) == ([], 0)
        assert len(samples_of(blocks)) > 2700


def test_another_rate_is_named():
    with bench_for(rate_hz=200.0) as bench:
        assert offer(bench, 10) == []
        assert "they come at 100 Hz" in bench.sensor.silence()
