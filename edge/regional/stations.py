"""Reads a list of stations or targets: a table as people save it, FDSN station text, or StationXML."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

from edge.errors import InputError
from edge.regional.estimation.station import Station

MAX_BYTES = 256 * 2**20
MAX_STATIONS = 100_000
_MAX_TITLE_LINES = 100
_SAME_PLACE_DEG = 0.001

# The names that a column may have, the most telling first.
_COLUMNS = {
    "id": (
        "station", "stationcode", "stationid", "sta", "node", "nodeid", "target", "code", "stazione",
        "codice", "estacion", "id", "stationname", "name", "nome", "site", "sitename",
    ),
    "latitude": ("latitude", "lat", "stationlatitude", "stationlat", "stla", "latitudine", "latitud"),
    "longitude": (
        "longitude", "lon", "long", "lng", "stationlongitude", "stationlon", "stlo", "longitudine",
        "longitud",
    ),
    "elevation": ("elevation", "elev", "altitude", "alt", "stel", "quota"),
    "vs30": ("vs30",),
}  # fmt: skip
_UNIT = re.compile(r"[(\[]?(?:°\s*N?|deg\w*|dd|gradi)[)\]]?", re.IGNORECASE)
_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?(?P<deg>(?:{_NUMBER})(?:E[-+]?\d+)?)\s*[°º:]?"
    rf"(?:(?<=[°º:\s])\s*(?P<min>{_NUMBER})\s*['′’:]?(?:(?<=['′’:\s])\s*(?P<sec>{_NUMBER})\s*(?:[\"″”]|'')?)?)?"
    r"\s*(?P<after>[NSEW])?"
)


def read_stations(path: Path, what: str = "station") -> list[Station]:
    """The places in a file, in its order and each once. `what` names them in errors."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} list {path}: {error.strerror}") from error
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(f"a {what} list may be {MAX_BYTES // 2**20} MiB at most")
        text = _decode(data)
        stations = _distinct(_from_xml(text) if text.lstrip().startswith("<") else _from_table(text, what))
        if not stations:
            raise ValueError(f"it lists no {what}")
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error
    return stations


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a spreadsheet or an archive; save it as CSV")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _distinct(stations: Iterable[Station]) -> list[Station]:
    found: dict[str, Station] = {}
    for station in stations:
        first = found.setdefault(station.id, station)
        if (
            max(abs(first.latitude - station.latitude), abs(first.longitude - station.longitude))
            > _SAME_PLACE_DEG
        ):
            raise ValueError(f"{station.id!r} is listed twice, at different places; keep one or rename one")
        if len(found) > MAX_STATIONS:
            raise ValueError(f"it lists more than {MAX_STATIONS} places")
    return list(found.values())


def _from_xml(text: str) -> Iterator[Station]:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise ValueError("this is not StationXML, which has no DOCTYPE")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"this is not well-formed StationXML ({error})") from error
    epochs = []
    for network in root.iterfind("{*}Network"):
        for element in network.iterfind("{*}Station"):
            code = element.get("code", "")
            fields = {
                name.lower(): element.findtext("{*}" + name, "")
                for name in ("Latitude", "Longitude", "Elevation")
            }
            try:
                station = _station(fields | {"id": code})
            except ValueError as error:
                raise ValueError(f"station {code!r}: {error}") from error
            epochs.append((network.get("code", ""), element.get("startDate", ""), station))
    return _newest(epochs)


def _newest(epochs: list[tuple[str, str, Station]]) -> Iterator[Station]:
    """A station that has moved has several epochs, each with a network and a start; the last one counts."""
    newest: dict[tuple[str, str], tuple[str, Station]] = {}
    for network, start, station in epochs:
        if start >= newest.get((network, station.id), ("",))[0]:
            newest[network, station.id] = (start, station)
    return (station for _, station in newest.values())


def _from_table(text: str, what: str) -> Iterator[Station]:
    lines = re.split(r"\r\n|\r|\n", text.replace("\0", ""))
    start, separator, header = _find_header(lines, what)
    columns = _columns(header)
    keys = [_key(cell) for cell in header]
    epochs = []
    rows = _rows(lines[start + 1 :], separator)
    for number, row in enumerate(rows, start + 2):
        fields = {name: row[index].strip() if index < len(row) else "" for name, index in columns.items()}
        if _is_note(row, fields):
            continue
        try:
            if any(cell.strip() for cell in row[len(header) :]):
                raise ValueError(
                    "it has more cells than the header; put quotes round a value with a comma in it"
                )
            station = _station(fields)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from error
        named = dict(zip(keys, row, strict=False))
        if separator == "|" and "starttime" in named:
            epochs.append((named.get("network", ""), named["starttime"], station))
        else:
            yield station
    yield from _newest(epochs)


def _is_note(row: list[str], fields: dict[str, str]) -> bool:
    """A blank row, a comment, a repeated header, a row of units, or a sentence below the table."""
    filled = [cell.strip() for cell in row if cell.strip()]
    if not "".join(filled).strip("-") or (filled[0].startswith("#") and not re.fullmatch(r"#\d+", filled[0])):
        return True
    if _key(fields["latitude"]) in _COLUMNS["latitude"] or _UNIT.fullmatch(fields["latitude"]):
        return True
    return len(filled) == 1 and len(filled[0].split()) > 2


def _rows(lines: list[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    return csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)


def _find_header(lines: list[str], what: str) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        for separator in ",;\t| ":
            header = next(_rows([line[:10_000].lstrip("#")], separator), [])
            if {"id", "latitude", "longitude"} <= _columns(header).keys() and (
                separator != " " or not re.search("[,;]", line)
            ):
                return index, separator, header
    raise ValueError(f"it needs a header row with the columns {what}, latitude and longitude")


def _key(cell: str) -> str:
    """A column's name without its case, accents, punctuation and unit."""
    plain = unicodedata.normalize("NFKD", cell).casefold()
    plain = re.sub(r"[(\[].*|[\s_](?:deg|degrees|dd|wgs84|m|m_s|m/s)\s*$", "", plain)
    return re.sub(r"[^a-z0-9]", "", plain)


def _columns(header: list[str]) -> dict[str, int]:
    keys = [_key(cell) for cell in header]
    found = {}
    for column, names in _COLUMNS.items():
        if name := next((name for name in names if name in keys), None):
            found[column] = keys.index(name)
    return found


def _station(fields: dict[str, str]) -> Station:
    name = unicodedata.normalize("NFC", " ".join(fields["id"].split()))
    if not name:
        raise ValueError("the name is empty")
    longitude = _degrees(fields["longitude"], "longitude", "EW")
    return Station(
        name,
        _degrees(fields["latitude"], "latitude", "NS"),
        longitude - 360 if 180 < longitude <= 360 else longitude,
        _optional(fields.get("elevation", ""), "elevation"),
        _optional(fields.get("vs30", ""), "Vs30"),
    )


def _plain(text: str) -> str:
    return text.strip().lstrip("'").upper().replace(",", ".").replace("−", "-").replace("–", "-")


def _degrees(text: str, name: str, hemispheres: str) -> float:
    match = _ANGLE.fullmatch(_plain(text)[:100])
    side = (match["before"] or match["after"] or "") if match else ""
    if not match or side not in hemispheres or max(float(match["min"] or 0), float(match["sec"] or 0)) >= 60:
        raise ValueError(f"the {name} must be in degrees, such as 40.85, not {text[:40]!r}")
    value = float(match["deg"]) + float(match["min"] or 0) / 60 + float(match["sec"] or 0) / 3600
    return -value if match["sign"] == "-" or side == hemispheres[1] else value


def _optional(text: str, name: str) -> float | None:
    plain = re.sub(r"\s|M(/S)?$", "", _plain(text))
    if plain in ("", "-", "?", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE"):
        return None
    if re.fullmatch(r"[1-4]\.\d{3}", plain):
        # 1,250 and 1.250 hold a thousands separator: nobody gives these quantities to the millimetre.
        plain = plain.replace(".", "")
    if not re.fullmatch(rf"[-+]?(?:{_NUMBER})(?:E[-+]?\d{{1,2}})?", plain):
        raise ValueError(f"the {name} must be a number, not {text[:40]!r}")
    return float(plain)
