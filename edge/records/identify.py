"""Tells a file's format from its content, and reads it that far."""

import re

from edge.records.errors import NotARecordError
from edge.records.formats import (
    afad,
    bhrc,
    cosmos,
    csmip,
    cwa,
    esm,
    geonet,
    knet,
    miniseed,
    openeew,
    peer,
    sac,
    smc,
    through_obspy,
    unam,
)
from edge.records.formats.whole import FromText, scan_whole
from edge.records.options import ReadOptions
from edge.records.record import Record
from edge.records.source import Source
from edge.records.table.reader import read_table
from edge.records.text import decode
from edge.records.trace import Trace

# GeoNet's first line begins as CSMIP's does, so it is asked first.
_TEXT_FORMATS = {
    "ESM/ITACA": esm,
    "K-NET/KiK-net": knet,
    "PEER AT2": peer,
    "AFAD": afad,
    "CWA": cwa,
    "ASA": unam,
    "COSMOS": cosmos,
    "GeoNet": geonet,
    "SMC": smc,
    "CSMIP": csmip,
    "BHRC": bhrc,
}
_OFFICE_DOCUMENTS = (b"\xd0\xcf\x11\xe0", b"PK\x03\x04")
_CONTROL = re.compile("[\0-\x08\x0e-\x19]")
_MOST_CONTROLS = 40
"""In the first 4096 characters of text; a serial line leaves a few."""
_NOT_RECORDS = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8")


def identify(source: Source, head: bytes, options: ReadOptions) -> Record | tuple[str, list[Trace]]:
    """A table is a record by itself. Any other format gives its name, and traces yet to be grouped."""
    if miniseed.recognises(head):
        return "miniSEED", miniseed.scan(source)
    if sac.recognises(head):
        return "SAC", sac.scan(source, options)
    text = decode(head)
    if not text.strip():
        raise NotARecordError("the file is empty")
    for name, reader in _TEXT_FORMATS.items():
        if reader.recognises(text):
            return name, scan_whole(source, FromText(reader.parse))
    if openeew.recognises(text):
        return "OpenEEW", scan_whole(source, openeew.Parse(options))
    if head.startswith(_OFFICE_DOCUMENTS):
        raise NotARecordError("this is a workbook or an office document; save the sheet as CSV")
    if head.startswith(_NOT_RECORDS):
        raise NotARecordError("this is a picture or a document, not a record")
    if len(_CONTROL.findall(text[:4096])) > _MOST_CONTROLS or through_obspy.recognises(text):
        return "read by ObsPy", scan_whole(source, through_obspy.parse)
    return read_table(source, options)
