"""Reads the user's GeoJSON of coasts, borders, faults or towns, to draw under a map."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from edge.errors import InputError

MAX_BYTES = 64 * 2**20
_MAX_DEPTH = 20
_RESOLUTION_DECIMALS = 4
_NAME_KEYS = ("name", "nome", "nombre", "title", "label")
_LINE_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}


class Outline(msgspec.Struct):
    """Positions are longitude and latitude."""

    lines: list[list[list[float]]] = []
    places: list[tuple[float, float, str]] = []


def read_outline(path: Path) -> Outline:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"it is above {MAX_BYTES // 2**20} MiB; simplify it")
        outline = Outline()
        _walk(json.loads(_decoded(path.read_bytes())), "", outline, 0)
        if not outline.lines and not outline.places:
            raise ValueError("it holds no line, polygon or point")
    except OSError as error:
        raise InputError(f"cannot read the outline {path}: {error.strerror}") from error
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"the outline {path} is not usable GeoJSON: {error}") from error
    return outline


def _decoded(data: bytes) -> str:
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _walk(node: Any, name: str, outline: Outline, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise ValueError(f"it is nested more than {_MAX_DEPTH} deep")
    if not isinstance(node, dict):
        return
    if isinstance(node.get("properties"), dict):
        named = {key.lower(): value for key, value in node["properties"].items()}
        name = next((str(named[key]) for key in _NAME_KEYS if named.get(key)), "")
        name = "".join(filter(str.isprintable, " ".join(name.split())))
    for child in [*(node.get("features") or []), *(node.get("geometries") or []), node.get("geometry")]:
        _walk(child, name, outline, depth + 1)
    kind, coordinates = str(node.get("type")), node.get("coordinates")
    if not coordinates:
        return
    if kind in ("Point", "MultiPoint"):
        points = _positions([coordinates] if kind == "Point" else coordinates)
        outline.places += [(longitude, latitude, name) for longitude, latitude in points]
    elif kind in _LINE_DEPTHS:
        outline.lines += [_positions(line) for line in _lines(coordinates, _LINE_DEPTHS[kind]) if line]


def _lines(coordinates: Any, depth: int) -> Iterator[Any]:
    if depth == 0:
        yield coordinates
    else:
        for part in coordinates:
            yield from _lines(part, depth - 1)


def _positions(line: Any) -> list[list[float]]:
    if not all(isinstance(position, list) and len(position) >= 2 for position in line):
        raise ValueError("a position must be [longitude, latitude]")
    points = np.array([position[:2] for position in line], dtype=np.float64).round(_RESOLUTION_DECIMALS)
    if not (np.abs(points) <= [360, 90]).all():
        raise ValueError("its coordinates are not longitude and latitude; export it in WGS 84 (EPSG:4326)")
    moved = np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])
    kept: list[list[float]] = points[moved].tolist()
    return kept
