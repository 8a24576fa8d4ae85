import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_io.emulators.serial_lines import SerialLinesEmulator
from firmware_io.errors import DeviceError
from firmware_io.sensors import make_sensor
from firmware_io.sensors.base import Counters
from firmware_io.sensors.serial_lines import LineParser
from firmware_io.sensors.settings import SerialLinesSettings
from tests.support.sensor_bench import (
    Bench,
    G,
    at_rest,
    feed_in_pieces,
    flatten,
    gaps_of,
    samples_of,
    times_s,
)


def parser_for(columns="x y z", rate_hz=100.0, **keys):
    counters = Counters()
    keys = keys or {"unit": "m/s2"}
    parser = LineParser(
        SerialLinesSettings(port="p", rate_hz=rate_hz, columns=tuple(columns.split()), **keys), counters
    )
    parser.feed(b"first\n")
    counters.skipped = 0
    return parser, counters


@pytest.fixture
def bench(tmp_path):
    settings = SerialLinesSettings(port=str(tmp_path / "sensor"), rate_hz=100, unit="g")
    with Bench(settings, SerialLinesEmulator(settings)) as bench:
        bench.settings = settings
        yield bench


@pytest.mark.parametrize(
    "line",
    [
        b"0.5,-1.25,9\n",
        b"0.5, -1.25, 9\r\n",
        b"0.5;-1.25;9;\r",
        b"0.5\t-1.25\t9\n",
        b"0.5,\t-1.25,\t9\n",
        b"  0.5   -1.25  +9.  \n",
        b"5e-1 -1.25E0 9\n",
        b"0,5;-1,25;9,0\n",
        b"0,5\t-1,25\t9\n",
        b"0,5 -1,25 9,0\n",
        b"x:0.5,y:-1.25,z:9\n",
        b"X = 0.5  Y = -1.25  Z = 9\n",
    ],
)
def test_lines_as_boards_print_them(line):
    parser, counters = parser_for()
    assert flatten(parser.feed(line)).tolist() == [[0.5, -1.25, 9.0]]
    assert counters.skipped == 0


@pytest.mark.parametrize(
    "line",
    [
        b"MPU6050 is ready",
        b"x,y,z",
        b"0.1,0.2",
        b"1,2,31,2,3",
        b"0,5;1",
        b"1,nan,3",
        b"1,2,inf",
        b"\xff\x00,1,2",
        b"1" * 9000,
    ],
)
def test_banners_and_torn_lines_are_skipped_and_counted(line):
    parser, counters = parser_for()
    assert flatten(parser.feed(b"4,5,6\n" + line + b"\n4,5,6" * 300 + b"\n")).tolist() == [[4, 5, 6]] * 301
    assert counters.skipped == 1


def test_after_a_damaged_line_wrong_digits_are_mended_but_shaking_is_kept():
    parser, _ = parser_for()
    wave = np.round(3 * np.sin(2 * np.pi * 5 * np.arange(400) / 100), 3)
    lines = [f"{value},0.001,9.8\n".encode() for value in wave]
    lines[20:23] = [line.replace(b"0.001", b"7.001") for line in lines[20:23]]
    got = flatten([run for line in [b"0.0\xb51,9.8\n", *lines] for run in parser.feed(line)])
    assert got.tolist() == [[value, 0.001, 9.8] for value in wave]


def test_a_banner_delays_no_sample():
    assert len(flatten(parser_for()[0].feed(b"MPU6050 is ready\n1,2,3\n"))) == 1


def test_the_first_line_may_be_torn_and_is_never_trusted():
    parser = LineParser(SerialLinesSettings(port="p", rate_hz=100, unit="m/s2"), Counters())
    assert flatten(parser.feed(b"0123,0.1,9.8\n0.0123,0.1,9.8\n")).tolist() == [[0.0123, 0.1, 9.8]]


@pytest.mark.parametrize(
    ("keys", "factor"),
    [({"unit": "g"}, G), ({"unit": "cm/s²"}, 0.01), ({"unit": "mG"}, G / 1e3), ({"scale": 2e-5}, 2e-5)],
)
def test_units_and_column_order(keys, factor):
    parser, _ = parser_for("time Z temperature x y", **keys)
    assert flatten(parser.feed(b"12:00:01.25,3,21.5,1,2\n"))[0] == pytest.approx(np.array([1, 2, 3]) * factor)


@pytest.mark.parametrize(
    ("column", "values", "gaps", "repeats"),
    [
        ("counter", [1, 2, 3, 4, 5, 8, 9], [2], 0),
        ("counter", [1, 2, 3, 4, 5, 5, 6], [], 1),
        ("counter", [250, 251, 252, 253, 254, 255, 0, 1], [], 0),
        ("counter", [65530, 65531, 65532, 65533, 65534, 1, 2], [2], 0),
        ("counter", [500, 501, 502, 503, 504, 90505, 506, 507], [], 0),
        ("counter", [700, 701, 702, 703, 704, 0, 1, 2], [], 0),
        ("counter", [7] * 30, [], 0),
        ("time", [0, 10, 21, 30, 39, 50, 90, 100], [3], 0),
        ("time", [0.0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.08], [2], 0),
        ("time", [5, 5, 5, 5, 6, 6, 6, 6], [], 0),
    ],
)
def test_a_counter_or_time_column_shows_gaps_and_repeats(column, values, gaps, repeats):
    parser, counters = parser_for(f"{column} x y z")
    runs = parser.feed("".join(f"{value},0,0,1\n" for value in values).encode())
    assert [lost for lost, _ in runs if lost] == gaps
    assert (counters.repeats, len(flatten(runs))) == (repeats, len(values) - repeats)


@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), max_size=20),
    st.sampled_from([",", ";", "\t", " ", ", "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.lists(st.integers(0, 2000)),
)
def test_any_split_of_the_bytes_gives_the_same_samples(rows, separator, ending, cuts):
    data = "".join(separator.join(map(repr, row)) + ending for row in rows).encode()
    assert flatten(feed_in_pieces(parser_for()[0], data, cuts)).tolist() == [list(row) for row in rows]


@given(st.binary(max_size=300) | st.text("0123456789,;.-eninf \t\n", max_size=200).map(str.encode))
def test_no_bytes_upset_the_parser(junk):
    parser, _ = parser_for("counter x y z")
    assert np.isfinite(flatten(parser.feed(junk + b"\n"))).all()
    lines = b"".join(b"%d,1,2,3\n" % count for count in range(5000, 5020))
    assert flatten(parser.feed(lines))[-10:].tolist() == [[1, 2, 3]] * 10


def test_a_missing_port_is_named(tmp_path):
    sensor = make_sensor(SerialLinesSettings(port=str(tmp_path / "absent"), rate_hz=100, unit="g"))
    with pytest.raises(DeviceError, match="absent: the port does not exist"):
        sensor.open()
    sensor.close()


def test_a_second_reader_is_refused(bench):
    bench.start(0.1)
    with pytest.raises(DeviceError, match="another program holds"):
        make_sensor(bench.settings).open()


def test_unplugging_in_mid_line_is_an_error_and_replugging_a_gap(bench):
    bench.start()
    bench.emulator.terminal.write(b"0.00,0.00,7")
    assert bench.sensor.read() == []
    bench.emulator.terminal.unplug()
    with pytest.raises(DeviceError, match="the port has gone"):
        bench.sensor.read()
    bench.sensor.close()
    bench.host.now_s += 0.5
    bench.emulator.terminal.plug()
    blocks = bench.start()
    assert gaps_of(blocks) == [51]
    assert np.abs(samples_of(blocks) - [0, 0, G]).max() < 0.1


def test_silence_is_explained_and_ends_with_a_gap(bench):
    bench.sensor.open()
    bench.emulator.terminal.write(b"1,2,3,4\n")
    bench.sensor.read()
    bench.host.now_s += 1.1
    assert "expected lines of x, y, z at 115200 baud, last skipped '1,2,3,4'" in bench.sensor.silence()
    bench.rest(60)
    assert bench.sensor.silence() is None
    bench.host.now_s += 20
    assert bench.sensor.read() == []
    assert bench.sensor.silence()
    assert gaps_of(bench.rest(1)) == [2000]
    bench.host.now_s += 31
    with pytest.raises(DeviceError, match="no samples from serial-lines"):
        bench.sensor.read()


def test_a_backlog_after_a_stall_is_no_gap(bench):
    blocks = bench.start() + bench.play(at_rest(250), chunk=250) + bench.rest(1)
    assert not gaps_of(blocks)
    assert np.diff(times_s(blocks)) == pytest.approx(0.01, abs=1e-4)


def test_lines_lost_under_a_counter_keep_their_place_in_time(tmp_path):
    settings = SerialLinesSettings(
        port=str(tmp_path / "s"), rate_hz=250, scale=1e-4, columns=("n", "z", "x", "y")
    )
    with Bench(settings, SerialLinesEmulator(settings, separator="\t")) as bench:
        blocks = bench.start(1)
        lines = bench.emulator.encode(at_rest(20)).splitlines(keepends=True)
        bench.host.now_s += 20 / 250
        bench.emulator.terminal.write(b"".join(lines[:5] + lines[12:]))
        blocks += bench.sensor.read()
        assert gaps_of(blocks) == [7]
        assert np.diff(times_s(blocks)).max() == pytest.approx(8 / 250)
        assert (bench.sensor.counters.gaps, bench.sensor.counters.missing) == (1, 7)


def test_an_emulator_never_replaces_what_is_there(bench, tmp_path):
    (tmp_path / "real").write_text("kept")
    with pytest.raises(DeviceError, match="exists"):
        SerialLinesEmulator(msgspec.structs.replace(bench.settings, port=str(tmp_path / "real")))
    assert (tmp_path / "real").read_text() == "kept"
