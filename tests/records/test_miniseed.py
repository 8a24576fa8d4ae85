import subprocess
import sys
from itertools import chain, zip_longest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.records.find import read_record, read_records
from edge.records.options import ReadOptions
from tests.support.record_files import START_NS, counts, gaps, miniseed, refusal, write_miniseed

ONE = ReadOptions(scale_m_s2=1.0)
COUNTS = counts()
STEP_NS = 10**7


def station_xml(path, *channels):
    path.write_text(
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="XX"><Station code="STA">'
        f"<Latitude>40.5</Latitude><Longitude>15.5</Longitude>{''.join(channels)}</Station></Network></FDSNStationXML>"
    )
    return path


def channel(code, gain, unit="M/S**2", *, more="", stage="", at_hz=1, years=(2020, 2599)):
    return (
        f'<Channel code="{code}" locationCode="" startDate="{years[0]}-01-01T00:00:00Z" '
        f'endDate="{years[1]}-01-01T00:00:00Z">{more}<Response><InstrumentSensitivity><Value>{gain}</Value>'
        f"<Frequency>{at_hz}</Frequency><InputUnits><Name>{unit}</Name></InputUnits></InstrumentSensitivity>"
        f"{stage}</Response></Channel>"
    )


@pytest.mark.parametrize("version", [2, 3])
def test_columns_are_east_north_and_up_whatever_the_order_in_the_file(tmp_path, version):
    path = write_miniseed(tmp_path / "a.b.mseed", COUNTS, ("HNZ", "HNN", "HNE"), version=version)
    record = read_record(path, ReadOptions(1e-5))
    assert (record.name, record.station, record.start_utc_ns, record.duration_s) == (
        "a.b",
        "STA",
        START_NS,
        20,
    )
    assert record.array() == pytest.approx(COUNTS[:, ::-1] * 1e-5)


def test_counts_need_a_scale(tmp_path):
    line = refusal(write_miniseed(tmp_path / "a", COUNTS))
    assert "--scale" in line and "StationXML" in line


def test_the_nodes_own_recordings_need_no_flag_and_neither_obspy_nor_scipy(tmp_path):
    path = write_miniseed(tmp_path / "a", COUNTS / 1024, location="PW")
    script = (
        "import sys; sys.modules.update(obspy=None, scipy=None); from edge.records.find import read_record;"
        "print(read_record(sys.argv[1]).array().sum())"
    )
    printed = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    assert float(printed.stdout) == COUNTS.sum() / 1024


@given(st.randoms(), st.sets(st.integers(1, 20), max_size=3), st.booleans())
def test_packets_in_any_order_with_losses_and_repeats(tmp_path_factory, random, lost, shuffled):
    """Whatever all three channels have comes out once, at its own time, and nothing else does."""
    pieces = [(column, first) for column in range(3) for first in range(0, 2000, 250)]
    kept = [piece for number, piece in enumerate(pieces) if number not in lost]
    kept += random.sample(kept, 3)
    if shuffled:
        random.shuffle(kept)
    path = tmp_path_factory.getbasetemp() / "shuffled"
    packets = (
        miniseed(COUNTS[at : at + 250, c], f"HN{'ENZ'[c]}", start_ns=START_NS + at * STEP_NS)
        for c, at in kept
    )
    path.write_bytes(b"".join(chain(*packets)))
    shared = [index for index in range(2000) if all((c, index // 250 * 250) in kept for c in range(3))]
    record = read_record(path, ONE)
    blocks = list(record.blocks(max_samples=300))
    indices = [(block.utc_ns(n) - START_NS) // STEP_NS for block in blocks for n in range(len(block))]
    assert indices == shared
    assert record.start_utc_ns == blocks[0].start_utc_ns
    assert np.array_equal(np.concatenate([block.accel_m_s2 for block in blocks]), COUNTS[shared])
    assert sum(block.missing_before for block in blocks) == shared[-1] - shared[0] + 1 - len(shared)


def test_interleaved_channels_and_a_torn_last_packet(tmp_path):
    channels = [miniseed(column, f"HN{name}") for name, column in zip("ENZ", COUNTS.T, strict=True)]
    (tmp_path / "a").write_bytes(b"".join(chain(*zip_longest(*channels, fillvalue=b"")))[:-100])
    record = read_record(tmp_path / "a", ONE)
    assert 1700 < len(record.array()) < 2000
    assert np.array_equal(record.array(), COUNTS[: len(record.array())])
    assert "cut short" in record.notes[0]


def test_values_that_are_not_numbers_become_a_gap_which_the_array_bridges(tmp_path):
    values = np.arange(900.0).reshape(300, 3)
    holed = values.copy()
    holed[100:103, 1] = np.nan, np.inf, np.nan
    record = read_record(write_miniseed(tmp_path / "a", holed), ONE)
    assert gaps(record) == [(100, 3)]
    assert record.array() == pytest.approx(values)
    excerpt = record.excerpt(START_NS + 90 * STEP_NS, START_NS + 110 * STEP_NS)
    assert excerpt.accel_m_s2 == pytest.approx(values[90:110])
    assert record.excerpt(0, START_NS) is None


def test_single_files_are_grouped_by_station_and_time_and_named_after_the_first(tmp_path):
    paths = []
    for name in "ZNE":
        for number, (station, hour) in enumerate((("B", 0), ("A", 0), ("A", 5))):
            start_ns = START_NS + hour * 3600 * 10**9 + "ZNE".index(name) * STEP_NS
            packets = miniseed([number] * 500, f"HN{name}", station=station, start_ns=start_ns)
            paths.append(tmp_path / f"{station}{hour}{name}.ms")
            paths[-1].write_bytes(b"".join(packets))
    records = read_records([*paths, paths[0]], ONE)
    assert [record.name for record in records] == ["B0Z", "A0Z", "A5Z"]
    assert [np.unique(record.array()).tolist() for record in records] == [[0], [1], [2]]
    assert len(records[0].array()) == 498


def test_a_raspberry_shakes_geophone_is_left_out(tmp_path):
    write_miniseed(tmp_path / "a", np.column_stack([COUNTS[:, 0] * 7, COUNTS]), ("EHZ", "ENE", "ENN", "ENZ"))
    record = read_record(tmp_path, ONE)
    assert np.array_equal(record.array(), COUNTS)
    assert "EHZ" in record.notes[0]


def test_a_recorders_slow_housekeeping_channels_are_no_record(tmp_path):
    first = write_miniseed(tmp_path / "a", COUNTS).read_bytes()
    masses = write_miniseed(tmp_path / "a", COUNTS[:5], ("VME", "VMN", "VMZ"), rate_hz=0.1).read_bytes()
    (tmp_path / "a").write_bytes(first + masses)
    assert read_record(tmp_path, ONE).rate_hz == 100


def test_stationxml_gives_scale_direction_and_position_for_the_records_own_time(tmp_path):
    path = write_miniseed(tmp_path / "a", COUNTS, ("HN1", "HN2", "HN3"))
    assert "StationXML" in refusal(path, scale_m_s2=1)
    xml = station_xml(
        tmp_path / "a.xml",
        channel("HN1", 1, more="<Dip>-90</Dip>", years=(2010, 2020)),
        channel("HN1", 1000, more="<Dip>90</Dip>"),
        channel("HN2", 10, "cm/s**2", more="<Azimuth>0</Azimuth><Dip>0</Dip>"),
        channel("HN3", 2000, more="<Azimuth>270</Azimuth><Dip>0</Dip>"),
    )
    for paths in ([path, xml], [xml, path], [path]):
        record = read_record(paths)
        assert record.array() == pytest.approx(COUNTS[:, ::-1] * [-5e-4, 1e-3, -1e-3])
        assert (record.latitude, record.longitude) == (40.5, 15.5)
    assert "same folder" in record.notes[0]
    assert "description of stations" in refusal(xml)


@pytest.mark.parametrize(("corner_hz", "quoted_at_hz"), [(1 / 120, 1), (1, 1), (4.5, 15)])
def test_a_velocity_sensor_gives_back_the_grounds_acceleration(tmp_path, corner_hz, quoted_at_hz):
    times_s = np.arange(6000) / 100
    poles = 2 * np.pi * corner_hz * np.array([-0.707 + 0.707j, -0.707 - 0.707j])

    def gain(frequency_hz):
        return signal.freqs_zpk([0, 0], poles, 4e8, [2 * np.pi * frequency_hz])[1][0]

    frequencies_hz = np.array([0.5, 3, 20])
    responses = np.array([gain(f) / (2j * np.pi * f) for f in frequencies_hz])
    fade = np.clip(times_s / 20, 0, 1)[:, None]
    recorded = (0.01 * responses * np.exp(2j * np.pi * np.outer(times_s, frequencies_hz))).real * fade + 777
    roots = "<Zero><Real>0</Real><Imaginary>0</Imaginary></Zero>" * 2 + "".join(
        f"<Pole><Real>{p.real}</Real><Imaginary>{p.imag}</Imaginary></Pole>" for p in [*poles, -2000 + 0j]
    )
    stage = f"<Stage><PolesZeros>{roots}</PolesZeros></Stage>"
    codes = "HHE", "HHN", "HHZ"
    write_miniseed(tmp_path / "a", recorded, codes)
    sensitivity = abs(gain(quoted_at_hz))
    station_xml(
        tmp_path / "b", *(channel(c, sensitivity, "M/S", stage=stage, at_hz=quoted_at_hz) for c in codes)
    )
    amplitudes = read_record(tmp_path).array()[4000:].std(axis=0) * np.sqrt(2)
    assert amplitudes == pytest.approx([0.01] * 3, rel=0.02)


@pytest.mark.parametrize(
    ("text", "word"), [("<FDSNStationXML><a>", "damaged"), ("<!DOCTYPE FDSNStationXML>", "DOCTYPE")]
)
def test_bad_stationxml_is_refused(tmp_path, text, word):
    (tmp_path / "a.xml").write_text(text)
    assert word in refusal(tmp_path / "a.xml")


def test_the_user_can_say_which_channel_is_which(tmp_path):
    path = write_miniseed(tmp_path / "a", COUNTS, ("HN1", "HN2", "HN3"))
    assert "--columns" in refusal(path, scale_m_s2=1)
    record = read_record(path, ReadOptions(1, columns=("hn3", "hn2", "hn1")))
    assert np.array_equal(record.array(), COUNTS[:, ::-1])


@pytest.mark.parametrize("drift", [-1e-3, 1e-3])
def test_a_clock_that_drifts_from_the_nominal_rate_neither_loses_samples_nor_makes_gaps(tmp_path, drift):
    values = counts(20_000)
    packets = (
        miniseed(values[at : at + 100, c], f"HN{name}", start_ns=START_NS + round(at * STEP_NS * (1 + drift)))
        for at in range(0, len(values), 100)
        for c, name in enumerate("ENZ")
    )
    (tmp_path / "a").write_bytes(b"".join(chain(*packets)))
    record = read_record(tmp_path / "a", ONE)
    assert gaps(record) == []
    assert np.array_equal(record.array(), values)
    last = list(record.blocks())[-1]
    assert (last.utc_ns(len(last)) - START_NS) / 1e9 == pytest.approx(200 * (1 + drift), abs=0.01)
