"""A stretch of a ring as miniSEED 2, the version that ObsPy reads."""

import re

import numpy as np

from edge.links.link import Site
from edge.node.storage.ring import Mark

RECORD_BYTES = 512
LOCATION = "PW"
"""With 32-bit floats, this location code tells `replay` that the samples are in m/s²."""


def station_code(node: str) -> str:
    """At most five characters. Nodes' ids tend to differ at the end, so a final number is kept."""
    code = re.sub(r"[^A-Z0-9]", "", node.upper()) or "NODE"
    number = code[len(code.rstrip("0123456789")) :][-4:]
    return code if len(code) <= 5 else code[: 5 - len(number)] + number


def to_miniseed(site: Site, mark: Mark, start: int, stop: int) -> bytes:
    """Whole records, so that the stretches of one event can be appended to one file."""
    from pymseed import DataEncoding, MS3Record

    start, accel_m_s2 = mark.ring.read(start, stop)
    present = np.isfinite(accel_m_s2).all(axis=1)
    runs = np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2).tolist()
    band = "H" if mark.rate_hz >= 79 else "B"
    records: list[bytes] = []
    for column, direction in enumerate("ENZ"):
        for first, end in runs:
            record = MS3Record()
            record.formatversion = 2
            record.reclen = RECORD_BYTES
            record.encoding = DataEncoding.FLOAT32
            record.sourceid = f"FDSN:XX_{station_code(site.node)}_{LOCATION}_{band}_N_{direction}"
            record.samprate = mark.rate_hz
            record.starttime = mark.utc_ns_at(start + first)
            records.extend(record.generate(np.ascontiguousarray(accel_m_s2[first:end, column]), "f"))
    return b"".join(records)
