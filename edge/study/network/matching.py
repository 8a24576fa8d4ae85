"""Finds each record's station in a station list."""

import re
from collections.abc import Sequence

from edge.records.record import Record
from edge.regional.estimation.station import Station
from edge.seismology.geo import distance_km

_SEED_CODE_LENGTH = 5
_STRAY_KM = 1000


def match_stations(
    records: Sequence[Record], stations: Sequence[Station]
) -> tuple[list[tuple[Station, Record]], list[str]]:
    """The records that have a place and a date, and a line about each of the others."""
    by_name: dict[str, list[Station]] = {}
    by_code: dict[str, list[Station]] = {}
    for station in stations:
        by_name.setdefault(_fold(station.id), []).append(station)
        by_code.setdefault(_fold(station.id.rpartition(".")[2][:_SEED_CODE_LENGTH]), []).append(station)
    matched, left_out = [], []
    for record in records:
        found = _named(record, by_name) or by_code.get(_fold(record.station), [])
        found = [station for station in found if station.id == record.station] or found
        if not found and record.latitude is not None and record.longitude is not None:
            found = [Station(record.station or record.name, record.latitude, record.longitude)]
        if not record.dated:
            left_out.append(f"{record.where} has no date and time")
        elif len(found) == 1:
            matched.append((found[0], record))
        elif found:
            names = " or ".join(station.id for station in found[:3])
            left_out.append(f"{record.where} could be {names}; put the station's name in the file's name")
        elif stations:
            left_out.append(f"station {record.station or record.name!r} of {record.where} is not in the list")
        else:
            left_out.append(f"{record.where} holds no position; give --stations")
    return matched, left_out


def strays(stations: Sequence[Station]) -> list[str]:
    """A line about each station that is too far from all others to be of their network."""
    latitudes, longitudes = [s.latitude for s in stations], [s.longitude for s in stations]
    lines = []
    for station in stations:
        away_km = sorted(distance_km(station.latitude, station.longitude, latitudes, longitudes))[1:]
        if away_km and away_km[0] > _STRAY_KM:
            lines.append(
                f"station {station.id!r} is {away_km[0]:.0f} km from any other; check its position, "
                f"{station.latitude:g}, {station.longitude:g}"
            )
    return lines


def _named(record: Record, by_name: dict[str, list[Station]]) -> list[Station]:
    """miniSEED cuts a code to five characters, so a longer name in the file's name comes first."""
    words = list(re.finditer(r"[^\W_]+", record.name))
    parts = {record.name[one.start() : other.end()] for one in words for other in words} - {""}
    in_name = sorted((part for part in parts if _fold(part) in by_name), key=lambda part: (-len(part), part))
    code = record.station.casefold()
    agreeing = [part for part in in_name if code and part.casefold().startswith(code)]
    for name in (*agreeing, f"{record.network}.{record.station}", record.station, *in_name):
        if name and _fold(name) in by_name:
            return by_name[_fold(name)]
    return []


def _fold(name: str) -> str:
    """A spreadsheet turns 0918 into 918."""
    return name.lstrip("0") or name if name.isdecimal() else name.casefold()
