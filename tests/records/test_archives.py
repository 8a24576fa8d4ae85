import gzip
import io
import tarfile
import zipfile

import numpy as np
import pytest

from edge.records import source
from edge.records.find import find_records, read_record
from edge.records.options import ReadOptions
from tests.support.record_files import counts, refusal, write_miniseed

ONE = ReadOptions(scale_m_s2=1.0)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.fixture
def data(tmp_path):
    return write_miniseed(tmp_path / "plain", counts()).read_bytes()


def test_a_record_in_a_gzip_in_a_zip_in_a_zip_among_other_files(tmp_path, data):
    inner = zipped({"../../quake.mseed.gz": gzip.compress(data)})
    others = {
        "README.txt": "Hello",
        "about.txt": "x, y, z\nSince 1990 , 2 or 3 " + "words " * 30,
        "__MACOSX/._a": "\0" * 99,
        "plot.png": b"\x89PNG",
    }
    (tmp_path / "a.zip").write_bytes(zipped({"inner.zip": inner, **others}))
    passed_over = []
    (record,) = find_records([tmp_path / "a.zip"], ONE, passed_over.append)
    assert record.name == "quake"
    assert np.array_equal(record.array(), counts())
    assert ["about.txt" in passed_over[0], "plot.png" in passed_over[1], len(passed_over)] == [True, True, 2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zip", "plain"]


def test_a_compressed_tar_as_nied_serves_them(tmp_path, data):
    with tarfile.open(tmp_path / "a.knt.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "plain", "event/quake.mseed")
    record = read_record(tmp_path / "a.knt.tar.gz", ONE)
    assert record.name == "quake"
    assert np.array_equal(record.array(), counts())


def test_nesting_has_a_limit(tmp_path, data):
    for _ in range(source.MAX_NESTING + 1):
        data = zipped({"a": data})
    (tmp_path / "a").write_bytes(data)
    assert "nested" in refusal(tmp_path / "a")


@pytest.mark.parametrize(
    ("limit", "pack"),
    [
        (
            "MAX_MEMBERS",
            lambda: zipped({f"{n}.zip": zipped(dict.fromkeys(map(str, range(60)), "")) for n in "ab"}),
        ),
        ("MAX_UNPACKED_BYTES", lambda: zipped({"a": bytes(101)})),
        ("MAX_UNPACKED_BYTES", lambda: gzip.compress(bytes(101))),
    ],
)
def test_size_has_a_limit_across_all_levels(tmp_path, monkeypatch, limit, pack):
    monkeypatch.setattr(source, limit, 100)
    (tmp_path / "a").write_bytes(pack())
    assert "holds more than" in refusal(tmp_path / "a")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (zipped({}), "empty"),
        (zipped({"a": "words", "b": "more words"}), "none of its 2 files"),
        (zipped({"a": "words"})[:40], "damaged"),
        (gzip.compress(bytes(range(256)) * 9)[:60], "damaged"),
        (zipped({"[Content_Types].xml": ""}), "save the sheet as CSV"),
        (bytes(range(256)) * 9, "not a record"),
    ],
    ids=range(7),
)
def test_what_is_no_record_gets_one_line(tmp_path, content, words):
    (tmp_path / "a").write_bytes(content)
    line = refusal(tmp_path / "a")
    assert words in line and line.startswith(str(tmp_path / "a"))


def test_an_archive_with_a_password(tmp_path, data):
    packed = bytearray(zipped({"a": data}))
    packed[packed.rindex(b"PK\x01\x02") + 8] |= 1
    (tmp_path / "a").write_bytes(packed)
    assert "password" in refusal(tmp_path / "a")


def test_an_empty_folder(tmp_path):
    assert "empty" in refusal(tmp_path)
