"""The magnitudes on real records, at the catalogue's hypocentre, so that no picker or locator has a part."""

import pytest
from msgspec.structs import replace

from edge.records.find import read_record
from edge.records.options import ReadOptions
from edge.seismology.geo import Projection
from edge.seismology.source import source_measures
from tests.support.bulletins import bulletin_of, earthquake
from tests.support.corpus import SCALE_M_S2_PER_COUNT, labels, needs_corpus, record_path


def measured(row):
    record = read_record(record_path(row["record"]), ReadOptions(scale_m_s2=SCALE_M_S2_PER_COUNT))
    accel_cm_s2 = 100 * record.array()[:, [2, 0, 1]]
    onset = round(float(row["onset_s"]) * record.rate_hz)
    return source_measures(accel_cm_s2[onset:] - accel_cm_s2[:onset].mean(axis=0), record.rate_hz, None)


@needs_corpus
@pytest.mark.parametrize(
    "event", ["pleasant-hill-20191015", "christchurch-20160214", "guanshan-20220917", "ridgecrest-20190706"]
)
def test_mw_is_near_the_catalogues(event):
    rows = [row for row in labels().values() if row["event"] == event and row["onset_s"]]
    epicentre = float(rows[0]["event_lat"]), float(rows[0]["event_lon"])
    places_km = [Projection(*epicentre).to_km(float(r["station_lat"]), float(r["station_lon"])) for r in rows]
    origin, summaries = earthquake(places_km=places_km, epicentre=epicentre)
    bulletin = bulletin_of(
        replace(origin, depth_km=float(rows[0]["event_depth_km"])),
        [replace(summary, source=measured(row)) for summary, row in zip(summaries, rows, strict=True)],
    )
    magnitude = float(rows[0]["magnitude"])
    assert bulletin.source.lower_bound == (magnitude > 7)
    assert bulletin.mw.value == pytest.approx(magnitude, abs=0.5 if magnitude > 7 else 0.3)
    assert bulletin.ml.value == pytest.approx(min(magnitude, 6.5), abs=0.6)
    assert 1 < bulletin.source.stress_drop_mpa < 100
