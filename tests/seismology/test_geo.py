import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.seismology.geo import Projection, azimuth_deg, azimuthal_gap_deg, distance_km, wrap_longitude


def test_a_degree_of_the_equator_is_the_same_across_the_date_line():
    assert distance_km(0, 10, 0, 11) == pytest.approx(111.195, abs=1e-3)
    assert distance_km(0, 179.5, 0, -179.5) == pytest.approx(111.195, abs=1e-3)
    assert azimuth_deg(0, 179.5, 0, -179.5) == pytest.approx(90)
    assert wrap_longitude(-179.5, about=179) == 180.5


def test_a_map_of_fiji_is_centred_on_fiji():
    projection = Projection.around([-17, -17], [179, -179])
    assert abs(projection.longitude) == pytest.approx(180)
    east_km, _ = projection.to_km([-17, -17], [179, -179])
    assert east_km == pytest.approx([-106.3, 106.3], abs=0.1)


@given(st.floats(-89, 89), st.floats(-180, 180), st.lists(st.floats(-350, 350), min_size=4, max_size=4))
def test_the_map_inverts_and_keeps_distances(latitude, longitude, km):
    projection = Projection(latitude, longitude)
    lats, lons = projection.to_degrees(km[:2], km[2:])
    assert np.concatenate(projection.to_km(lats, lons)) == pytest.approx(km, abs=1e-4)
    on_map = np.hypot(km[0] - km[1], km[2] - km[3])
    assert distance_km(lats[0], lons[0], lats[1], lons[1]) == pytest.approx(on_map, rel=1.1e-3, abs=1e-4)


def test_azimuthal_gap():
    assert azimuthal_gap_deg([350, 10, 100]) == 250
    assert azimuthal_gap_deg([42]) == azimuthal_gap_deg([]) == 360
