"""Formats and older layouts of which the corpus has no example. ObsPy is the oracle where it has a reader."""

import json
from pathlib import Path

import numpy as np
import pytest

from edge.records.find import read_record, read_records
from edge.records.options import ReadOptions
from edge.records.overview import overview
from tests.support.record_files import START_NS, counts, gaps, refusal

obspy = pytest.importorskip("obspy")
G = 9.80665
COUNTS = counts(400)


def rows(values, form, per_line):
    cells = [form % value for value in values]
    return "".join("".join(cells[at : at + per_line]) + "\n" for at in range(0, len(cells), per_line))


def nied_files(folder, directions):
    real = (Path(obspy.__file__).parent / "io/nied/tests/data/test.knet").read_text()
    for suffix, direction in directions.items():
        (folder / f"AKT0139608110312.{suffix}").write_text(real.replace("E-W", direction))
    return obspy.read(folder / f"AKT0139608110312.{next(iter(directions))}")[0]


def test_k_net_agrees_with_obspy(tmp_path):
    oracle = nied_files(tmp_path, {"EW": "E-W", "NS": "N-S", "UD": "U-D"})
    record = read_record(tmp_path)
    assert record.start_utc_ns == oracle.stats.starttime.ns
    assert record.array()[:, 0] == pytest.approx(oracle.data * oracle.stats.calib)
    assert overview(record).pga_cm_s2[0] == pytest.approx(4.383, abs=1e-3)  # the header's own figure
    assert (record.name, record.station, record.latitude) == ("AKT0139608110312", "AKT013", 39.6069)


def test_kik_net_is_a_borehole_record_and_a_surface_record(tmp_path):
    nied_files(tmp_path, {"NS1": "1", "EW1": "2", "UD1": "3", "NS2": "4", "EW2": "5", "UD2": "6"})
    suffixes = {record.sensor: [name[-3:] for name in record.files] for record in read_records([tmp_path])}
    assert suffixes == {"borehole": ["EW1", "NS1", "UD1"], "surface": ["EW2", "NS2", "UD2"]}


NGA = """Loma Prieta, 10/18/1989, Gilroy Array #1, {}
ACCELERATION TIME SERIES IN UNITS OF G
NPTS= 400, DT= .0050 SEC,"""
OLD = """SAN FERNANDO 02/09/71 14:00, PACOIMA DAM, {} (CDMG STATION 279)
ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1 Hz
400    0.0050    NPTS, DT"""


def write_at2(path, header, values):
    path.write_text(f"PEER NGA STRONG MOTION DATABASE RECORD\n{header}\n{rows(values, '%14.7E', 5)}")


@pytest.mark.parametrize("header", [NGA, OLD], ids=["nga", "old"])
@pytest.mark.parametrize(("vertical", "sign"), [("UP", 1), ("DWN", -1), ("V", 1), ("UD", 1), ("HNZ", 1)])
def test_peer_at2(tmp_path, header, vertical, sign):
    for name, column in zip(("090", "0", vertical), COUNTS.T, strict=True):
        write_at2(tmp_path / f"RSN1_{name}.AT2", header.format(name), column * 1e-5)
        velocity = header.format(name).replace("ACCELERATION", "VELOCITY")
        write_at2(tmp_path / f"RSN1_{name}.VT2", velocity, column)
    record = read_record(tmp_path)
    assert (record.rate_hz, record.dated) == (200, False)
    assert record.array() == pytest.approx(COUNTS * 1e-5 * G * [1, 1, sign])


def test_peer_records_of_one_station_are_kept_apart_by_their_earthquakes(tmp_path):
    for number, (event, name) in enumerate(
        (e, n) for n in ("90", "0", "UP") for e in ("Loma Prieta", "Morgan Hill")
    ):
        size = 0.1 if event == "Loma Prieta" else 0.2
        write_at2(tmp_path / f"{number}.AT2", NGA.format(name).replace("Loma Prieta", event), [size] * 400)
    assert [np.unique(record.array() / G).round(6).tolist() for record in read_records([tmp_path])] == [
        [0.1],
        [0.2],
    ]


def test_two_components_are_not_a_record(tmp_path):
    for name in ("090", "000"):
        write_at2(tmp_path / f"{name}.AT2", NGA.format(name), COUNTS[:, 0])
    assert "has only 000, 090; a record needs three components" in refusal(tmp_path)


def old_csmip(name, units, body, count=400):
    text = [
        "UNCORRECTED ACCELEROGRAM DATA              PROCESSED: 06/16/98, CDMG 1",
        "AN EARTHQUAKE",
        "JUNE 28, 1992 08:05 PDT                 (ORIGIN(USGS): 06/28/92, 15:05:30.5 UTC)",
        "1-E0245-92183.06               TRIGGER TIME: 06/28/92, 08:05:37.4 PDT",
        "STATION NO. 12345   34.405N, 117.311W     SMA-1  S/N 0245",
        "A PLACE",
        f"CHAN  1:  {name}",
        *["-"] * 3,
        f"NO. OF POINTS =  {count}  RECORD LENGTH = 2.000 SEC",
        f"UNITS OF UNCOR ACCEL {units}.     MAX  =   .058 G, AT   9.425 SEC.",
        "-",
        *["    0"] * 14,
    ]
    return "\n".join(text) + f"\n{body}/&  ----------  END OF DATA FOR CHANNEL\n"


def test_csmip_of_the_1990s_with_no_stated_format_and_numbers_that_touch(tmp_path):
    values_g = COUNTS / 2500
    descriptor = "400 POINTS OF ACCEL DATA EQUALLY SPACED AT .005 SEC.  (UNITS: G)\n"
    blocks = zip(("90 DEG", "360 DEG", "UP"), values_g.T, strict=True)
    (tmp_path / "a.RAW").write_text(
        "".join(old_csmip(n, "IS G", descriptor + rows(v, "%9.6f", 8)) for n, v in blocks)
    )
    record = read_record(tmp_path)
    assert record.array() == pytest.approx(values_g * G, abs=1e-5)
    assert overview(record).start.isoformat() == "1992-06-28T15:05:37.400000+00:00"


@pytest.mark.parametrize("jitter_s", [0, 0.002])
def test_csmip_pairs_of_time_and_tenths_of_g(tmp_path, jitter_s):
    times_s = (np.arange(400) * 0.005 + jitter_s * (np.arange(400) % 2)).round(3)
    body = rows(np.column_stack([times_s, np.sin(2 * np.pi * times_s)]).ravel(), "%7.3f", 10)
    (tmp_path / "a.v1").write_text("".join(old_csmip(n, "ARE SEC AND G/10", body) for n in ("EW", "NS", "Z")))
    record = read_record(tmp_path)
    assert record.rate_hz == 200
    assert record.array()[:399, 2] == pytest.approx(
        np.sin(2 * np.pi * np.arange(399) / 200) * G / 10, abs=1e-3
    )


def test_a_buildings_channels_give_each_set_of_three_and_name_the_rest(tmp_path):
    body = "400 POINTS OF ACCEL DATA EQUALLY SPACED AT .005 SEC.  (UNITS: G)\n" + rows(
        [0.1] * 400, "%9.6f", 8
    )
    names = ("90 DEG", "360 DEG", "UP", "45 DEG", "135 DEG", "UP", "270 DEG")
    (tmp_path / "a.RAW").write_text("".join(old_csmip(name, "IS G", body) for name in names))
    first, second = read_records([tmp_path])
    assert (first.components, sorted(second.components)) == (("90", "360", "UP"), ["135", "45", "UP"])
    assert "270" in first.notes[0]


def test_itaca_1_processed_in_metres_and_five_numbers_a_line(tmp_path):
    for name, column in zip(("WE", "NS", "UP"), COUNTS.T, strict=True):
        header = (
            f"STATION_CODE: AQV\nSAMPLING_INTERVAL_S: 0.005\nNDATA: 400\nCOMPONENT: {name}\nUNITS: m/s^2\n"
        )
        (tmp_path / f"{name}C.DAT").write_text(header + rows(column * 1e-3, "%14.7E", 5))
    assert read_record(tmp_path).array() == pytest.approx(COUNTS * 1e-3)


def write_sac(
    folder, values, order="<", channels=("HNE", "HNN", "HNZ"), form="SAC", headers=({}, {}, {}), **sac
):
    for number, (channel, column) in enumerate(zip(channels, values.T, strict=True)):
        stats = {"station": "STA", "channel": channel, "delta": 0.004, "sac": sac | headers[number]}
        trace = obspy.Trace(
            column.astype(np.float32), stats | {"starttime": obspy.UTCDateTime(ns=START_NS + 10**8)}
        )
        trace.write(str(folder / f"{number}.sac"), form, byteorder=order)


@pytest.mark.parametrize(("order", "form"), [("<", "SAC"), (">", "SAC"), ("<", "SACXY")])
def test_sac_written_by_obspy(tmp_path, order, form):
    write_sac(tmp_path, COUNTS, order, form=form)
    record = read_record(tmp_path, ReadOptions(0.01))
    assert (record.rate_hz, record.start_utc_ns) == (pytest.approx(250), START_NS + 10**8)
    assert record.array() == pytest.approx(COUNTS * 0.01)


def test_sac_acceleration_is_in_nanometres_unless_a_flag_or_a_label_says_otherwise(tmp_path):
    write_sac(tmp_path, COUNTS * 1e4, idep=8)
    assert read_record(tmp_path).array() == pytest.approx(COUNTS * 1e-5)
    assert "nm/s²" in read_record(tmp_path).notes[0]
    assert read_record(tmp_path, ReadOptions(1e-6)).array() == pytest.approx(COUNTS * 1e-2)
    write_sac(tmp_path, COUNTS, idep=8, kuser0="CM/S**2")
    assert read_record(tmp_path).array() == pytest.approx(COUNTS * 1e-2)


def test_sac_acceleration_too_small_to_be_nanometres_needs_the_flag(tmp_path):
    write_sac(tmp_path, COUNTS / 10, idep=8)
    assert "--unit" in refusal(tmp_path)


def test_sac_velocity_is_differentiated(tmp_path):
    write_sac(tmp_path, np.outer(np.sin(2 * np.pi * np.arange(1000) / 250), [1e7, 1e7, 1e7]), idep=7)
    assert read_record(tmp_path).array()[100:].max() == pytest.approx(2 * np.pi * 0.01, rel=1e-3)


def test_sac_angles_decide_where_the_names_do_not(tmp_path):
    angles = ({"cmpinc": 180}, {"cmpinc": 90, "cmpaz": 180}, {"cmpinc": 90, "cmpaz": 90})
    write_sac(tmp_path, COUNTS, channels=("HN1", "HN2", "HN3"), headers=angles)
    assert read_record(tmp_path, ReadOptions(1)).array() == pytest.approx(COUNTS[:, ::-1] * [1, -1, -1])


def stream():
    pairs = zip("ENZ", COUNTS.T, strict=True)
    return obspy.Stream(
        [obspy.Trace(c.astype(np.int32), {"channel": f"HN{n}", "delta": 0.01}) for n, c in pairs]
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["GSE2", "SLIST", "TSPAIR"])
def test_other_formats_come_through_obspy(tmp_path, form):
    stream().write(str(tmp_path / "a"), form)
    assert read_record(tmp_path / "a", ReadOptions(1)).array() == pytest.approx(COUNTS)


def test_a_pickle_is_never_opened(tmp_path):
    stream().write(str(tmp_path / "a"), "PICKLE")
    assert "not a record in a known format" in refusal(tmp_path / "a", scale_m_s2=1)


def openeew_lines(shape):
    values = counts(320) * [0.01, 0.01, 0.001]
    packets = [dict(zip("xyz", part.T.tolist(), strict=True)) for part in np.split(values, 10)]
    return values, [
        json.dumps({"device_id": "a", **shape(p, 1.7e9 + 1.024 * n)}) for n, p in enumerate(packets)
    ]


@pytest.mark.parametrize(
    "shape",
    [
        lambda packet, time: {"traces": packet, "sr": 31.25, "device_t": time},
        lambda packet, time: {"traces": [packet], "device_t": int(time)},
    ],
)
def test_openeew_from_either_firmware(tmp_path, shape):
    values, lines = openeew_lines(shape)
    (tmp_path / "a").write_text("\n".join(lines))
    record = read_record(tmp_path / "a")
    assert record.rate_hz == 31.25
    assert record.start_utc_ns / 1e9 == pytest.approx(1.7e9 - 31 / 31.25, abs=1e-3)
    assert record.array() == pytest.approx(values / 100)


def test_openeew_packets_that_are_late_repeated_lost_or_torn(tmp_path):
    values, lines = openeew_lines(lambda p, time: {**p, "sr": 31.25, "device_t": time, "country_code": "mx"})
    (tmp_path / "a").write_text("\n".join([lines[n] for n in (0, 2, 1, 2, 3, 6, 7, 8)] + [lines[9][:99]]))
    record = read_record(tmp_path / "a", ReadOptions(columns=("x", "y", "z")))
    assert gaps(record) == [(128, 64)]
    assert record.array()[192:] == pytest.approx(values[192:288] / 100)
    assert "line 9" in record.notes[0]
    assert read_record(tmp_path / "a").components[2] == "x"
