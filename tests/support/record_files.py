"""Writes small record files, and reads them back the way the commands do."""

import numpy as np
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from edge.errors import InputError
from edge.records.find import find_records
from edge.records.options import ReadOptions

START_NS = 1_711_375_199 * 10**9  # 2024-03-25T13:59:59Z


def miniseed(samples, channel, *, station="STA", location="", start_ns=START_NS, rate_hz=100.0, version=2):
    """One channel's packets, as a list: integers in Steim 2, and anything else as floats."""
    whole = np.asarray(samples).dtype.kind == "i"
    packet = MS3Record()
    packet.sourceid = nslc2sourceid("XX", station, location, channel)
    packet.starttime, packet.samprate = start_ns, rate_hz
    packet.formatversion, packet.reclen = version, 512
    packet.encoding = DataEncoding.STEIM2 if whole else DataEncoding.FLOAT32
    data = np.ascontiguousarray(samples, dtype=np.int32 if whole else np.float32)
    return list(packet.generate(data, "i" if whole else "f"))


def write_miniseed(path, samples, channels=("HNE", "HNN", "HNZ"), **header):
    columns = zip(np.asarray(samples).T, channels, strict=True)
    path.write_bytes(b"".join(b"".join(miniseed(column, channel, **header)) for column, channel in columns))
    return path


def counts(length=2000, seed=0):
    return np.random.default_rng(seed).integers(-5000, 5000, (length, 3))


def refusal(paths, **options):
    """The one line with which the files are refused, whether on finding or on reading them."""
    (item,) = find_records(paths if isinstance(paths, list) else [paths], ReadOptions(**options))
    if not isinstance(item, InputError):
        try:
            item.array()
        except InputError as error:
            return str(error)
        raise AssertionError(f"{paths} was read")
    return str(item)


def gaps(record):
    """The index of the first missing sample of each gap, and how many are missing."""
    found, index = [], 0
    for block in record.blocks():
        if block.missing_before:
            found.append((index, block.missing_before))
        index += block.missing_before + len(block)
    return found
