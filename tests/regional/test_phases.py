import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import asdict

from edge.seismology.phases import PhaseMeter
from edge.seismology.traces import Motion

RATE_HZ = 50.0
# The modulus of displacement is 5 cm times the seconds since the onset; the vertical velocity is 2 cm/s.
DISPLACEMENT_CM = np.arange(1, 4001)[:, None] / RATE_HZ * np.array([0.0, 3.0, 4.0])
VELOCITY_CM_S = np.tile([2.0, 1.0, 2.0], (4000, 1))


def motion(start, stop, gain=1.0):
    return Motion(
        np.zeros((stop - start, 3)), gain * DISPLACEMENT_CM[start:stop], gain * VELOCITY_CM_S[start:stop]
    )


def meter(*edges):
    made = PhaseMeter(RATE_HZ, motion(0, 50, gain=0.01))
    for start, stop in zip((0, *edges), edges, strict=False):
        made.extend(motion(start, stop))
    return made


def test_windows_are_null_until_they_end():
    early, late = meter(150).phases(None, None), meter(400).phases(None, 5.0)
    assert (early.pd3_2p_cm, early.pd3_4p_cm, early.pd3_2s_cm) == (pytest.approx(10), None, None)
    assert (early.pd3_running_cm, early.pv3_running_cm_s, early.iv2_p_cm2_s) == pytest.approx((15, 3, 12))
    assert (late.pd3_4p_cm, late.pd3_2s_cm, late.pd3_noise_cm) == pytest.approx((20, 35, 0.05))
    assert (late.iv2_p_cm2_s, late.iv2_running_cm2_s) == pytest.approx((20, 32))


def test_a_p_window_that_s_cuts_is_null():
    phases = meter(400).phases(None, 3.0)
    assert phases.pd3_2p_cm is not None and phases.pd3_4p_cm is None


@given(st.lists(st.integers(0, 4000), max_size=6))
def test_any_split_gives_the_same(edges):
    split, whole = meter(*sorted(edges), 4000).phases(None, 5.0), meter(4000).phases(None, 5.0)
    assert asdict(split) == pytest.approx(asdict(whole))
