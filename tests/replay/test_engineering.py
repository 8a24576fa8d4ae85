import numpy as np
import pytest

from edge.seismology import engineering

SINE_CM_S2 = 100 * np.sin(2 * np.pi * np.arange(1000) / 100)[:, None]


def test_cav():
    assert engineering.cav_cm_s(SINE_CM_S2, 100) == pytest.approx([636.4], abs=0.05)


def test_standardised_cav_counts_only_the_strong_seconds_of_each_component():
    half = SINE_CM_S2 * np.where(np.arange(1000) < 500, 1, 0.2)[:, None]
    columns = np.hstack([SINE_CM_S2, SINE_CM_S2 / 5, half])
    assert engineering.standardised_cav_cm_s(columns, 100) == pytest.approx([636.4, 0, 318.2], abs=0.05)


def test_arias():
    assert engineering.arias_m_s(SINE_CM_S2, 100) == pytest.approx([0.801], abs=5e-4)


def test_significant_span():
    assert engineering.significant_span_s(SINE_CM_S2, 100) == pytest.approx((0.5, 9.5), abs=0.03)


def test_jma_gain():
    gains = engineering.jma_gain(np.array([0, 0.5, 1, 2, 5, 10]))
    assert gains == pytest.approx([0, 1.1234, 0.9964, 0.6974, 0.4101, 0.2235], abs=5e-5)


@pytest.mark.parametrize("rate_hz", [31.25, 100, 250])
@pytest.mark.parametrize("direction", [(1, 0, 0), (0.6, 0, 0.8)])
def test_jma_intensity_of_a_long_sine_in_any_direction(rate_hz, direction):
    times_s = np.arange(120 * rate_hz) / rate_hz
    fade = np.clip(np.minimum(times_s, 120 - times_s) / 10, 0, 1)
    accel_cm_s2 = np.outer(100 * np.sin(2 * np.pi * times_s) * fade, direction)
    assert engineering.jma_intensity(accel_cm_s2, rate_hz) == pytest.approx(4.94, abs=0.005)


@pytest.mark.parametrize(
    ("intensity", "reported"),
    [(0.49, (0.4, "0")), (4.494, (4.4, "4")), (4.496, (4.5, "5−")), (4.99, (4.9, "5−")), (6.5, (6.5, "7"))],
)
def test_jma_rounding_and_classes(intensity, reported):
    assert engineering.jma_reported(intensity) == reported
