import numpy as np
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from firmware_io.emulators.witmotion import FACTORY, WitMotionEmulator, frame
from firmware_io.sensors import witmotion as wit
from firmware_io.sensors.base import Counters
from firmware_io.sensors.settings import WitMotionSettings
from tests.support.sensor_bench import Bench, G, at_rest, feed_in_pieces, flatten, samples_of

EXAMPLE = bytes.fromhex("55 51 14 00 D7 FF 00 08 C4 09 65")
counts = st.tuples(*[st.integers(-32768, 32767)] * 3)


def bench_for(tmp_path, configure=True, **faults):
    settings = WitMotionSettings(port=str(tmp_path / "wit"), configure=configure)
    return Bench(settings, WitMotionEmulator(settings, **faults))


def test_the_published_frame_and_commands():
    assert frame(0x51, 20, -41, 2048, 2500) == EXAMPLE
    assert flatten(wit.FrameParser(Counters()).feed(EXAMPLE))[0] / G == pytest.approx(
        [0.0098, -0.02, 1], abs=1e-4
    )
    assert wit.command(wit.UNLOCK, wit.UNLOCK_KEY).hex(" ") == "ff aa 69 88 b5"
    assert wit.command(wit.RATE, wit.RATE_CODES[100]).hex(" ") == "ff aa 03 09 00"
    assert wit.command(wit.BAUD, wit.BAUD_CODES[115200]).hex(" ") == "ff aa 04 06 00"


@given(st.lists(st.tuples(st.sampled_from([0x51, 0x52, 0x53, 0x5F]), counts)), st.lists(st.integers(0, 999)))
def test_mixed_frames_split_anywhere(frames, cuts):
    data = b"".join(frame(kind, *values, 0) for kind, values in frames)
    got = flatten(feed_in_pieces(wit.FrameParser(Counters()), data, cuts)) / wit.SCALE_M_S2
    assert got.round().tolist() == [list(values) for kind, values in frames if kind == 0x51]


@given(st.binary(max_size=100), st.integers(1, 10))
def test_junk_and_a_start_in_mid_frame_yield_no_false_sample(junk, cut):
    counters = Counters()
    got = flatten(wit.FrameParser(counters).feed(EXAMPLE[cut:] + junk + EXAMPLE * 5)) / wit.SCALE_M_S2
    assert got.round().tolist() == [[20, -41, 2048]] * 5
    assert counters.skipped == 1


@pytest.mark.parametrize("needs_restart", [False, True])
def test_a_factory_module_is_found_and_set_up(tmp_path, needs_restart):
    with bench_for(tmp_path, factory_state=True, needs_restart=needs_restart) as bench:
        early = bench.start(8)
        assert np.abs(samples_of(early) - [0, 0, G]).max() < 0.1
        assert len(samples_of(bench.rest(10))) == 1000
        assert bench.sensor.measured_rate_hz == pytest.approx(100, rel=0.001)
        assert abs(bench.sensor.lateness_s) < 0.05
        assert bench.emulator.registers == {wit.CONTENT: 2, wit.RATE: 9, wit.BAUD: 6, wit.BANDWIDTH: 3}
        assert bench.emulator.saves == 1


def test_a_module_already_right_is_heard_at_once_and_never_written_to(tmp_path):
    with bench_for(tmp_path) as bench:
        assert len(samples_of(bench.start(5))) == 500
        assert bench.emulator.saves == 0


def test_configure_off_leaves_the_module_alone_and_shows_its_rate(tmp_path):
    with bench_for(tmp_path, configure=False, factory_state=True) as bench:
        bench.start(15)
        assert bench.emulator.registers == FACTORY
        assert bench.sensor.measured_rate_hz == pytest.approx(10, rel=0.05)


def test_the_emulator_ignores_locked_writes_and_caps_its_rate(tmp_path):
    with bench_for(tmp_path, factory_state=True) as bench:
        with serial.Serial(str(tmp_path / "wit"), 9600) as port:
            port.write(wit.command(wit.RATE, 9))
            bench.emulator.send(at_rest(0))
            assert bench.emulator.registers == FACTORY
            port.write(wit.command(wit.UNLOCK, wit.UNLOCK_KEY) + wit.command(wit.RATE, 9))
            bench.emulator.send(at_rest(0))
        assert len(bench.emulator.encode(at_rest(100))) == 21 * 44


def test_a_deadband_reaches_the_node_as_identical_samples(tmp_path):
    with bench_for(tmp_path, deadband_counts=10) as bench:
        assert len(np.unique(samples_of(bench.start(2)), axis=0)) == 1
        assert bench.sensor.resolution_m_s2 == pytest.approx(0.00479, rel=0.01)
