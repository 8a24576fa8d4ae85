"""The forms in which a bulletin leaves the regional node."""

import re
from pathlib import Path
from typing import Any

import msgspec

from edge.messages.bulletin import Bulletin
from edge.messages.codec import encode
from edge.regional.bulletin.quakeml import to_quakeml
from edge.regional.drawing.standalone import standalone_page

MEDIA_TYPES = {
    "json": "application/json",
    "xml": "application/xml",
    "geojson": "application/geo+json",
    "html": "text/html",
}


def file_stem(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)[:120] or "_"


def to_map(bulletin: Bulletin) -> bytes:
    # Only the maps need scipy, which takes a second to import.
    from edge.regional.bulletin.geojson import to_geojson

    return msgspec.json.encode(to_geojson(bulletin))


def to_html(bulletin: Bulletin, network: str, geojson: bytes, outline: Any = None) -> bytes:
    data = {"network": network, "bulletin": bulletin, "map": msgspec.Raw(geojson), "outline": outline}
    return standalone_page(f"Bulletin {bulletin.event}", "bulletin-file.js", data).encode()


def export(bulletin: Bulletin, folder: Path, network: str) -> list[Path]:
    """Writes the message, QuakeML, GeoJSON and a page that opens without a server."""
    geojson = to_map(bulletin)
    contents = {
        "json": encode(bulletin) + b"\n",
        "xml": to_quakeml(bulletin, network),
        "geojson": geojson,
        "html": to_html(bulletin, network, geojson),
    }
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{file_stem(bulletin.event or bulletin.id)}.{suffix}" for suffix in contents]
    for path, content in zip(paths, contents.values(), strict=True):
        path.write_bytes(content)
    return paths
