import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_io.emulators.shake_udp import ShakeUdpEmulator, datagram
from firmware_io.errors import DeviceError
from firmware_io.sensors import make_sensor
from firmware_io.sensors.settings import ShakeUdpSettings
from firmware_io.sensors.shake_udp import parse_packet
from tests.support.sensor_bench import (
    EPOCH_S,
    Bench,
    G,
    Host,
    at_rest,
    free_udp_address,
    gaps_of,
    samples_of,
    times_s,
)


@pytest.fixture
def settings():
    return ShakeUdpSettings(listen=free_udp_address())


@pytest.fixture
def bench(settings):
    with Bench(settings, ShakeUdpEmulator(settings, start_utc_s=EPOCH_S)) as bench:
        bench.sensor.open()
        yield bench


def deliver(bench, datagrams):
    bench.emulator.transmit(datagrams)
    return bench.wait(30)


def test_the_published_packet():
    packet = b"{'ENZ', 1580372810.003, 3579629, 3578332, -3578981}"
    assert parse_packet(packet) == (1580372810.003, [3579629, 3578332, -3578981])
    assert datagram("ENZ", *parse_packet(packet)) == packet


@given(st.permutations(range(12)), st.lists(st.integers(0, 11), max_size=6))
def test_any_order_and_repeats_keep_each_sample_whole_and_in_its_time(order, again):
    sensor = make_sensor(ShakeUdpSettings(scale=1.0), Host().clocks)
    packets = [
        datagram(channel, EPOCH_S + n / 4, range(1000 * axis + 25 * n, 1000 * axis + 25 * n + 25))
        for n in range(4)
        for axis, channel in enumerate(["ENE", "ENN", "ENZ"])
    ]
    blocks = [block for index in order + again for block in sensor.receive(packets[index], "127.0.0.1")]
    index = (times_s(blocks) * 100).round()
    assert (samples_of(blocks) == index[:, None] + [0, 1000, 2000]).all()
    assert (np.diff(index) > 0).all()
    assert index[-1] == 99
    assert len(index) + sum(gaps_of(blocks)) == 100 - index[0]


@given(
    st.binary(max_size=60)
    | st.text("0123456789,.-einfa} ", max_size=40).map(lambda t: f"{{'ENZ', {t}".encode())
)
def test_no_packet_upsets_the_driver(junk):
    sensor = make_sensor(ShakeUdpSettings(), Host().clocks)
    packets = [junk, *(datagram(channel, EPOCH_S, [1, 2]) for channel in ["ENE", "ENN", "ENZ"])]
    assert (
        len(samples_of([block for packet in packets for block in sensor.receive(packet, "127.0.0.1")])) == 2
    )


def test_an_empty_packet_half_a_packet_and_the_first_twice(bench):
    first, second = bench.emulator.encode(at_rest(50))
    blocks = deliver(bench, [b"", first[3][:100], *first, *first, *second])
    assert (len(samples_of(blocks)), gaps_of(blocks), bench.sensor.counters.skipped) == (50, [], 2)


def test_blocks_1_2_2_4_3_9(bench):
    sets = bench.emulator.encode(at_rest(9 * 25))
    blocks = deliver(bench, [packet for number in (1, 2, 2, 4, 3, 9) for packet in sets[number - 1]])
    assert [block.missing_before for block in blocks] == [0, 0, 25, 100]
    assert times_s(blocks)[::25] == pytest.approx([0, 0.25, 0.75, 2.0])
    assert np.abs(samples_of(blocks) - [0, 0, G]).max() < 0.1


def test_a_missing_axis_is_named(bench):
    for packets in bench.emulator.encode(at_rest(200)):
        assert deliver(bench, [packet for packet in packets if b"ENN" not in packet]) == []
    bench.host.now_s += 2
    assert "ENN is missing" in bench.sensor.silence()


def test_a_shake_with_no_accelerometer_is_explained(bench):
    deliver(bench, [datagram("EHZ", EPOCH_S, [1] * 25)])
    bench.host.now_s += 2
    assert "it must be a 4D" in bench.sensor.silence()


@pytest.mark.parametrize("step_s", [3600, -3600])
@pytest.mark.parametrize("whose", ["shake", "host"])
def test_either_clock_stepped_by_an_hour_loses_nothing(bench, whose, step_s):
    blocks = bench.rest(5)
    if whose == "shake":
        bench.emulator.packer.next_utc_s += step_s
    else:
        bench.host.utc_offset_s += step_s
    blocks += bench.rest(5)
    assert (len(samples_of(blocks)), gaps_of(blocks), bench.sensor.counters.repeats) == (1000, [], 0)
    assert abs(bench.sensor.lateness_s) < 0.1
    assert times_s(blocks)[-1] == pytest.approx(bench.host.utc_s - EPOCH_S, abs=0.05)


def test_a_shakes_clock_set_back_a_little_does_not_blind_the_node(bench):
    blocks = bench.rest(10)
    bench.emulator.packer.next_utc_s -= 8
    assert len(samples_of(blocks + bench.rest(5))) == 1500


def test_an_outage_is_a_gap_of_its_length(bench):
    bench.rest(2)
    bench.emulator.encode(at_rest(6000))
    bench.host.now_s += 60
    assert bench.sensor.silence()
    assert gaps_of(bench.rest(2)) == [6000]
    assert bench.sensor.silence() is None


def test_a_feed_120_s_late_is_late(bench):
    bench.emulator.packer.next_utc_s -= 120
    bench.rest(5)
    assert bench.sensor.lateness_s == pytest.approx(120, abs=0.1)


def test_an_old_50_hz_unit_shows_its_rate(bench, settings):
    bench.emulator.close()
    bench.emulator = ShakeUdpEmulator(msgspec.structs.replace(settings, rate_hz=50.0), start_utc_s=EPOCH_S)
    bench.rest(10)
    assert bench.sensor.measured_rate_hz == pytest.approx(50)


def test_a_second_shake_on_the_port_is_ignored_and_reported(bench, settings):
    blocks = bench.rest(1)
    with ShakeUdpEmulator(settings, start_utc_s=EPOCH_S + 1, source="127.0.0.2") as other:
        for _ in range(4):
            other.send(at_rest(25) + 5)
            blocks += bench.play(at_rest(25))
    assert len(samples_of(blocks)) == 200
    assert np.abs(samples_of(blocks) - [0, 0, G]).max() < 0.1
    assert "127.0.0.2" in bench.sensor.notice


def test_only_the_named_sender_is_heard():
    sensor = make_sensor(ShakeUdpSettings(sender="127.0.0.2"), Host().clocks)
    packets = [datagram(channel, EPOCH_S, [1]) for channel in ["ENE", "ENN", "ENZ"]]
    assert not any(sensor.receive(packet, "127.0.0.1") for packet in packets)
    assert any(sensor.receive(packet, "127.0.0.2") for packet in packets)


def test_a_port_in_use_is_named(bench, settings):
    with pytest.raises(DeviceError, match="another program listens"):
        make_sensor(settings).open()
