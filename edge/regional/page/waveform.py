"""Packs a node's miniSEED with the StationXML that says what its numbers mean."""

import io
import zipfile
from datetime import UTC, datetime

from pymseed import MiniSEEDError, MS3Record, sourceid2nslc

from edge.messages.health import Status
from edge.regional.bulletin.xml_tree import Tree, document
from edge.regional.estimation.station import Station
from edge.version import VERSION

_DIRECTIONS = {"E": "x", "1": "x", "N": "y", "2": "y", "Z": "z"}


def waveform_zip(
    stem: str, miniseed: bytes, scale_m_s2: float | None, station: Station | None, status: Status | None
) -> bytes:
    """Raises ValueError if the bytes are not miniSEED."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{stem}.mseed", miniseed)
        archive.writestr(f"{stem}.xml", station_xml(miniseed, scale_m_s2 or 1.0, station, status))
    return buffer.getvalue()


def station_xml(miniseed: bytes, scale_m_s2: float, station: Station | None, status: Status | None) -> bytes:
    channels = _channels(miniseed)
    network_code, station_code, *_ = next(iter(channels))
    place = {
        "Latitude": station.latitude if station else 0.0,
        "Longitude": station.longitude if station else 0.0,
        "Elevation": (station and station.elevation_m) or 0.0,
    }
    names = [status.node, status.name] if status else [station.id] if station else []
    sensor = status.sensor.type if status and status.sensor else None
    tree = {
        "@code": station_code,
        "Comment": None if station else {"Value": "The node has no position; the zeros stand for none."},
        **place,
        "Site": {"Name": ", ".join(filter(None, names)) or station_code},
        "Channel": [
            _channel(location, code, rate_hz, place, sensor, scale_m_s2)
            for (_, _, location, code), rate_hz in channels.items()
        ],
    }
    root = {
        "@xmlns": "http://www.fdsn.org/xml/station/1",
        "@schemaVersion": "1.1",
        "Source": "primawave",
        "Module": f"primawave {VERSION}",
        "Created": datetime.now(UTC),
        "Network": {"@code": network_code, "Description": status and status.network, "Station": tree},
    }
    return document("FDSNStationXML", root)


def _channels(miniseed: bytes) -> dict[tuple[str, ...], float]:
    """The sample rate for each network, station, location and channel."""
    try:
        found = {
            tuple(sourceid2nslc(record.sourceid)): record.samprate
            for record in MS3Record.from_buffer(miniseed)
        }
    except (MiniSEEDError, ValueError) as error:
        raise ValueError(f"it is not miniSEED ({error})") from None
    if not found:
        raise ValueError("it holds no miniSEED record")
    return found


def _channel(
    location: str, code: str, rate_hz: float, place: Tree, sensor: str | None, scale_m_s2: float
) -> Tree:
    units = {"InputUnits": {"Name": "m/s**2"}, "OutputUnits": {"Name": "count"}}
    gain = {"Value": 1 / scale_m_s2, "Frequency": 1.0}
    flat = {
        **units,
        "PzTransferFunctionType": "LAPLACE (RADIANS/SECOND)",
        "NormalizationFactor": 1.0,
        "NormalizationFrequency": 1.0,
    }
    return {
        "@code": code,
        "@locationCode": location,
        # A node may be mounted any way round, so no azimuth or dip is claimed.
        "Description": f"The sensor's own {_DIRECTIONS.get(code[-1:], '')} axis, gravity included",
        **place,
        "Depth": 0.0,
        "SampleRate": rate_hz,
        "Sensor": sensor and {"Description": sensor},
        "Response": {
            "InstrumentSensitivity": gain | units,
            "Stage": {"@number": 1, "PolesZeros": flat, "StageGain": gain},
        },
    }
