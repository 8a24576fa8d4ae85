import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.regional.drawing.outline import read_outline

RING = [[14, 40, 5], [15, 40, 5], [15, 41, 5], [14, 40, 5]]
COLLECTION = {
    "type": "FeatureCollection",
    "features": [
        {
            "type": "Feature",
            "properties": None,
            "geometry": {"type": "MultiPolygon", "coordinates": [[RING]]},
        },
        {
            "type": "Feature",
            "properties": {"NAME": "Forlì"},
            "geometry": {"type": "Point", "coordinates": [12, 44]},
        },
        {"type": "Feature", "properties": {}, "geometry": None},
    ],
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_lines_and_towns_are_read_however_the_file_was_saved(tmp_path, encoding):
    (tmp_path / "o.json").write_text(json.dumps(COLLECTION, ensure_ascii=False), encoding=encoding)
    outline = read_outline(tmp_path / "o.json")
    assert outline.lines == [[position[:2] for position in RING]]
    assert outline.places == [(12, 44, "Forlì")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"type": "Point", "coordinates": [436000, 4520000]}', "WGS 84"),
        ('{"type": "Polygon", "coordinates": [[14, 40]]}', "a position must be"),
        ('{"type": "Topology"}', "no line"),
        ("[" * 100_000, "not usable GeoJSON"),
    ],
    ids=["projected", "nesting", "topojson", "deep"],
)
def test_what_cannot_be_drawn_is_refused(tmp_path, text, cause):
    (tmp_path / "o.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_outline(tmp_path / "o.json")


KEYS = st.sampled_from(["type", "features", "geometry", "geometries", "coordinates", "properties"])
LEAVES = st.none() | st.floats() | st.integers() | st.sampled_from(["Point", "Polygon", "LineString"])


@given(st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner)))
def test_any_json_is_drawn_or_refused(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_text(json.dumps(value))
    try:
        outline = read_outline(path)
    except InputError:
        return
    assert outline.lines or outline.places
