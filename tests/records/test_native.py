"""Records as their publishers wrote them."""

import csv
import json
import pickle
import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.records.find import find_records, read_record, read_records
from edge.records.options import ReadOptions
from edge.records.overview import overview
from tests.support.command import assert_refused, primawave
from tests.support.corpus import CORPUS, needs_corpus
from tests.support.record_files import refusal

pytestmark = needs_corpus
NATIVE = CORPUS / "native"
EXPECTED = list(csv.DictReader((NATIVE / "expected.csv").read_text().splitlines())) if NATIVE.is_dir() else []
NO_UNIT = {"sac", "physics_toolbox_csv"}
each_example = pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["files"].split(";")[0])


def files(row):
    return [NATIVE / name for name in row["files"].split(";")]


def options(row):
    return ReadOptions(scale_m_s2=1.0 if row["format"] in NO_UNIT else None)


def assert_expected(record, row):
    found = overview(record)
    assert found.rate_hz == pytest.approx(float(row["rate_hz"]), rel=1e-4)
    assert found.samples == int(row["samples"])
    vertical, *horizontals = (float(row[f"pga_{name}_cm_s2"]) for name in ("z", "h1", "h2"))
    assert found.pga_cm_s2[0] == pytest.approx(vertical, rel=5e-4)
    assert sorted(found.pga_cm_s2[1:]) == pytest.approx(sorted(horizontals), rel=5e-4)


@each_example
def test_every_example_gives_the_expected_values(row):
    record = read_record(files(row), options(row))
    assert record.name == files(row)[0].stem
    assert_expected(pickle.loads(pickle.dumps(record)), row)


@each_example
def test_the_format_is_told_by_content_even_inside_a_zip_with_windows_line_ends(row, tmp_path):
    with zipfile.ZipFile(tmp_path / "download", "w") as archive:
        for number, path in enumerate(reversed(files(row))):
            data = path.read_bytes()
            if path.suffix not in (".sac", ".mseed"):
                data = data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
            archive.writestr(f"folder/file{number}", data)
    assert_expected(read_record(tmp_path / "download", options(row)), row)


@pytest.mark.parametrize("name", sorted(NO_UNIT))
def test_a_unit_is_never_guessed(name):
    assert_refused(primawave("inspect", NATIVE / name), "--unit")


@pytest.mark.parametrize(
    ("folder", "start", "position"),
    [
        ("afad-asc-filtered", "2023-02-06T10:24:23.694712", (37.75, 37.28)),
        ("afad-txt", "2017-07-20T22:30:58", (36.71, 27.69)),
        ("cosmos-v0", "2014-08-24T10:20:21.187530", (37.86, -122.28)),
        ("csmip-v1", "2012-02-13T21:06:45", (40.94, -123.63)),
        ("cwb", "2018-02-06T15:50:29", (23.19, 121.03)),  # given in Taiwan's time
        ("esm", "2019-07-28T16:09:05.700000", (38.48, 22.50)),
        ("geonet-v2a", "2011-02-22T01:50:07.508000", (-43.71, 172.65)),  # 5 s are prepended
        ("mseed-stationxml", "2020-03-22T05:23:57.204538", (46.45, 16.25)),  # the latest of three starts
        ("sac", "2007-11-20T00:50:47.778000", (-22.87, -70.19)),
        ("smc", "2018-05-04T22:32:18", (20.02, -155.66)),
        ("unam-asa", "2004-01-02T00:00:01", (19.33, -99.18)),  # the earthquake came before midnight
    ],
)
def test_start_and_position(folder, start, position):
    found = overview(read_record(NATIVE / folder, ReadOptions(scale_m_s2=1.0)))
    assert found.start.isoformat() == f"{start}+00:00"
    assert (found.latitude, found.longitude) == pytest.approx(position, abs=0.006)


def test_inspect_prints_a_line_for_each_record_of_a_folder():
    result = primawave("inspect", NATIVE, "--json", "--unit", "m/s2")
    assert result.returncode == 0
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    assert sorted(line["samples"] for line in lines) == sorted(int(row["samples"]) for row in EXPECTED)
    assert all({"record", "start", "rate_hz", "samples", "pga_cm_s2"} <= line.keys() for line in lines)
    assert "passed over" in result.stderr and "expected.csv" in result.stderr


def test_inspect_reads_on_past_a_bad_file(tmp_path):
    result = primawave("inspect", tmp_path / "absent.V1", NATIVE / "csmip-v1")
    assert_refused(result, "absent.V1", "No such file")
    assert "13200 at 200 Hz" in result.stdout and "20.65 (Up, vertical)" in result.stdout


@pytest.mark.parametrize(
    "row",
    [
        r
        for r in EXPECTED
        if "csv" not in r["format"] and "json" not in r["format"] and "mseed" not in r["format"]
    ],
    ids=lambda row: row["format"],
)
def test_a_download_that_broke_off_is_refused(row, tmp_path):
    paths = [shutil.copyfile(path, tmp_path / path.name) for path in files(row)]
    data = paths[0].read_bytes()
    paths[0].write_bytes(data[: len(data) * 5 // 7])
    with pytest.raises(InputError, match=r"cut short|damaged"):
        read_record(paths, options(row)).array()


def test_velocity_and_spectra_beside_a_record_are_passed_over_but_refused_alone(tmp_path):
    for path in (NATIVE / "esm").iterdir():
        text = path.read_text()
        (tmp_path / path.name).write_text(text)
        for tag, kind in (("VEL", "VELOCITY"), ("SA", "ACCELERATION RESPONSE SPECTRUM")):
            other = text.replace("DATA_TYPE: ACCELERATION", f"DATA_TYPE: {kind}")
            (tmp_path / path.name.replace("ACC", tag)).write_text(other)
    assert all(".ACC." in name for name in read_record(sorted(tmp_path.iterdir())).files)
    assert "velocity, not acceleration" in refusal(sorted(tmp_path.glob("*VEL*")))


def test_raw_and_processed_versions_of_one_record_are_not_mixed(tmp_path):
    for path in (NATIVE / "esm").iterdir():
        for version in "CX":
            shutil.copyfile(path, tmp_path / path.name.replace(".C.", f".{version}."))
    records = read_records([tmp_path])
    assert [{name[-9] for name in record.files} for record in records] == [{"C"}, {"X"}]


def test_a_stated_unit_prevails_over_the_flag_and_says_so():
    plain, flagged = (read_record(NATIVE / "cwb", ReadOptions(scale)) for scale in (None, 1e-5))
    assert np.array_equal(plain.array(), flagged.array())
    assert "not applied" in flagged.notes[0]


@settings(max_examples=60)
@given(st.data())
def test_a_damaged_header_is_read_or_refused_but_never_crashes(tmp_path_factory, data):
    row = data.draw(st.sampled_from(EXPECTED))
    path = data.draw(st.sampled_from(files(row)))
    damaged = bytearray(path.read_bytes())
    for _ in range(data.draw(st.integers(1, 6))):
        at = data.draw(st.integers(0, 4500))
        junk = data.draw(st.sampled_from([b"", b"\n", b"0", b"-", b" ", b"9e99", b"nan", b"\xff", b"99999"]))
        damaged[at : at + data.draw(st.sampled_from([0, 1, len(junk), 90]))] = junk
    target = tmp_path_factory.getbasetemp() / "damaged"
    target.write_bytes(damaged)
    found = find_records([target, *(other for other in files(row) if other != path)], options(row))
    assert found
    for item in found:
        try:
            assert isinstance(item, InputError) or overview(item).samples > 0
        except InputError as error:
            assert str(error)
