"""A bulletin as QuakeML 1.2."""

import re

from edge.messages.bulletin import Bulletin, NetworkMagnitude, StationReading
from edge.node.storage.miniseed import station_code
from edge.regional.bulletin.xml_tree import Tree, document
from edge.seismology.geo import KM_PER_DEGREE
from edge.version import VERSION


def to_quakeml(bulletin: Bulletin, network: str) -> bytes:
    event_id = f"smi:primawave/{_segment(network)}/{_segment(bulletin.event or bulletin.id)}"
    ids = _Ids(event_id, bulletin.revision)
    readings = bulletin.readings
    event = {
        "@publicID": event_id,
        "preferredOriginID": ids.origin,
        "preferredMagnitudeID": ids.of("magnitude", bulletin.magnitude_type)
        if bulletin.magnitude_type
        else None,
        "type": "not existing" if bulletin.test else "earthquake",
        "comment": {"text": "A test or a simulation."} if bulletin.test else None,
        "creationInfo": {
            "agencyID": network[:64],
            "author": f"primawave {VERSION}",
            "creationTime": bulletin.time,
            "version": bulletin.revision,
        },
        "pick": [_pick(reading, ids) for reading in readings if reading.onset],
        "amplitude": [tree for reading in readings for tree in _amplitudes(reading, ids)],
        "origin": _origin(bulletin, ids),
        "stationMagnitude": [tree for reading in readings for tree in _station_magnitudes(reading, ids)],
        "magnitude": _magnitudes(bulletin, ids),
        "focalMechanism": _moment(bulletin, ids),
    }
    root = {
        "@xmlns:q": "http://quakeml.org/xmlns/quakeml/1.2",
        "@xmlns": "http://quakeml.org/xmlns/bed/1.2",
        "eventParameters": {"@publicID": ids.of("parameters"), "event": event},
    }
    return document("q:quakeml", root)


class _Ids:
    def __init__(self, event_id: str, revision: int) -> None:
        self._stem = f"{event_id}/{revision}"
        self.origin = self.of("origin")

    def of(self, *parts: str) -> str:
        return "/".join([self._stem, *map(_segment, parts)])


def _segment(text: str) -> str:
    """Distinct names stay distinct within the few characters that a QuakeML id allows."""
    return re.sub(r"[^A-Za-z0-9._-]", lambda match: f"~{ord(match[0]):x}~", text) or "~"


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _stream(reading: StationReading) -> Tree:
    """A name that is no station code gets the one that the node's own miniSEED has."""
    is_code = re.fullmatch("[A-Z0-9]{1,8}", reading.station)
    return {
        "@networkCode": "XX",
        "@stationCode": reading.station if is_code else station_code(reading.station),
    }


def _pick(reading: StationReading, ids: _Ids) -> Tree:
    return {
        "@publicID": ids.of("pick", reading.station),
        "time": {"value": reading.onset},
        "waveformID": _stream(reading),
        "phaseHint": "P",
        "evaluationMode": "automatic",
        "comment": {"text": f"node {reading.station}"},
    }


def _amplitudes(reading: StationReading, ids: _Ids) -> list[Tree]:
    peaks = [
        ("AML", "m", _scaled(reading.wood_anderson_mm, 1e-3)),
        ("PGA", "m/(s*s)", _scaled(reading.pga_cm_s2, 1e-2)),
        ("PGV", "m/s", _scaled(reading.pgv_cm_s, 1e-2)),
    ]
    return [
        {
            "@publicID": ids.of("amplitude", kind, reading.station),
            "genericAmplitude": {"value": value},
            "type": kind,
            "unit": unit,
            "waveformID": _stream(reading),
            "evaluationMode": "automatic",
        }
        for kind, unit, value in peaks
        if value is not None
    ]


def _origin(bulletin: Bulletin, ids: _Ids) -> Tree:
    picked = [reading for reading in bulletin.readings if reading.onset]
    horizontal_m = _scaled(bulletin.sigma_epicentre_km, 1000)
    return {
        "@publicID": ids.origin,
        "time": {"value": bulletin.origin_time, "uncertainty": bulletin.sigma_origin_time_s},
        "latitude": {"value": bulletin.latitude},
        "longitude": {"value": bulletin.longitude},
        "depth": {"value": bulletin.depth_km * 1000, "uncertainty": _scaled(bulletin.sigma_depth_km, 1000)},
        "depthType": "from location",
        "methodID": "smi:primawave/method/RTLoc",
        "quality": {
            "usedPhaseCount": bulletin.stations,
            "usedStationCount": bulletin.stations,
            "standardError": bulletin.rms_s,
            "azimuthalGap": bulletin.gap_deg,
        },
        "originUncertainty": None
        if horizontal_m is None
        else {"horizontalUncertainty": horizontal_m, "preferredDescription": "horizontal uncertainty"},
        "evaluationMode": "automatic",
        "arrival": [
            {
                "@publicID": ids.of("arrival", reading.station),
                "pickID": ids.of("pick", reading.station),
                "phase": "P",
                "azimuth": reading.azimuth_deg,
                "distance": reading.epicentral_km / KM_PER_DEGREE,
                "timeResidual": reading.residual_s,
            }
            for reading in picked
        ],
    }


def _by_scale(reading: StationReading) -> dict[str, float]:
    return {kind: value for kind, value in (("ML", reading.ml), ("Mw", reading.mw)) if value is not None}


def _station_magnitudes(reading: StationReading, ids: _Ids) -> list[Tree]:
    return [
        {
            "@publicID": ids.of("magnitude", kind, reading.station),
            "originID": ids.origin,
            "mag": {"value": value},
            "type": kind,
            "amplitudeID": ids.of("amplitude", "AML", reading.station) if kind == "ML" else None,
            "waveformID": _stream(reading),
        }
        for kind, value in _by_scale(reading).items()
    ]


def _magnitudes(bulletin: Bulletin, ids: _Ids) -> list[Tree]:
    energy = bulletin.magnitude_energy
    scales = {
        "Mw": bulletin.mw,
        "ML": bulletin.ml,
        "Mpd": bulletin.mpd,
        "Me": None if energy is None else NetworkMagnitude(value=energy, stations=0),
    }
    return [
        {
            "@publicID": ids.of("magnitude", kind),
            "mag": {"value": scale.value, "uncertainty": scale.sigma},
            "type": kind,
            "originID": ids.origin,
            "stationCount": scale.stations or None,
            "evaluationMode": "automatic",
            "comment": _source_comment(bulletin) if kind == "Mw" else None,
            "stationMagnitudeContribution": [
                {"stationMagnitudeID": ids.of("magnitude", kind, reading.station)}
                for reading in bulletin.readings
                if kind in _by_scale(reading)
            ],
        }
        for kind, scale in scales.items()
        if scale
    ]


def _source_comment(bulletin: Bulletin) -> Tree | None:
    """QuakeML has no place for these."""
    source = bulletin.source
    if source is None:
        return None
    names = ("corner_hz", "radius_km", "stress_drop_mpa", "window_s", "lower_bound")
    values = {name: getattr(source, name) for name in names}
    return {
        "text": " ".join(f"{name}={value}".lower() for name, value in values.items() if value is not None)
    }


def _moment(bulletin: Bulletin, ids: _Ids) -> Tree | None:
    if bulletin.source is None or bulletin.mw is None:
        return None
    return {
        "@publicID": ids.of("source"),
        "momentTensor": {
            "@publicID": ids.of("moment"),
            "derivedOriginID": ids.origin,
            "momentMagnitudeID": ids.of("magnitude", "Mw"),
            "scalarMoment": {"value": bulletin.source.moment_n_m},
        },
    }
