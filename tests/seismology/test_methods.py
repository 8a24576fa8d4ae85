"""The published check values of the on-site method."""

import numpy as np
import pytest

from edge.profiles import load_profile
from edge.seismology.filters import apply, integrator
from edge.seismology.pwave import PWave, measure_p_wave
from edge.seismology.relations import exceedance, reported_intensity
from edge.study.evaluation import published
from edge.warning.prediction import Predictor

ITALY, SICILY = load_profile("italy"), load_profile("sicily")


@pytest.mark.parametrize(
    ("relation", "measure", "expected", "sigma"),
    [
        (published.PGV_OF_PD, 0.2, 4.32, 0.40),
        (SICILY.regression.log_housner_cm, 0.2, 12.3, 0.39),
        (ITALY.regression.log_pgv_cm_s, 0.5, 6.63, 0.32),
        (ITALY.regression.log_housner_cm, 0.5, 17.3, 0.34),
        (SICILY.regression.log_pgv_cm_s, 0.1, 2.82, 0.27),
    ],
)
def test_shaking_from_the_p_wave(relation, measure, expected, sigma):
    assert float(f"{relation.power(measure):.3g}") == expected
    assert relation.sigma == sigma


@pytest.mark.parametrize(
    ("relation", "measure", "expected", "sigma"),
    [
        (ITALY.regression.intensity, 0.5, 6.19, 0.79),
        (ITALY.intensity.from_housner_m, 0.18, 6.26, 0.46),
        (ITALY.intensity.from_pgv_cm_s, 6.1, 6.96, 0.26),
        (ITALY.intensity.from_pga_cm_s2, 100, 6.84, 0.35),
    ],
)
def test_intensity(relation, measure, expected, sigma):
    assert round(relation.linear(measure), 2) == expected
    assert relation.sigma == sigma


@pytest.mark.parametrize(("value", "reported"), [(6.19, 6.0), (6.26, 6.5), (6.96, 7.0), (-3, 1), (14, 12)])
def test_intensity_is_reported_to_the_half_degree(value, reported):
    assert reported_intensity(value) == reported


def p_wave(pd_cm, tau_c_s):
    return PWave(pd_cm=pd_cm, pv_cm_s=1, tau_c_s=tau_c_s, iv2_cm2_s=1, rms_displacement_cm=pd_cm / 2)


@pytest.mark.parametrize(("profile", "pd_cm", "tau_c_s"), [(ITALY, 0.2, 0.6), (SICILY, 0.1, 0.3)])
def test_the_alert_levels(profile, pd_cm, tau_c_s):
    corners = [(0.99, 0.99), (0.99, 1), (1, 0.99), (1, 1)]
    hints = [Predictor(profile).source_hints(p_wave(a * pd_cm, b * tau_c_s), 0) for a, b in corners]
    assert [hint.level for hint in hints] == [0, 1, 2, 3]


def test_sicilys_magnitude_inverts_its_tau_c_relation():
    tau_c_s = 10 ** (0.143 * 4 - 0.853)
    assert Predictor(SICILY).source_hints(p_wave(0.01, tau_c_s), 0).magnitude == pytest.approx(4)


def test_only_the_fitted_profile_ignores_a_tau_c_that_is_noise():
    noisy = p_wave(0.05, 5.0)
    assert Predictor(load_profile("default")).source_hints(noisy, 0.02) == (0, None, False)
    level, magnitude, reliable = Predictor(ITALY).source_hints(noisy, 0.02)
    assert (level, magnitude is None, reliable) == (1, False, False)


def test_the_measures_of_a_sinusoid():
    phase = 2 * np.pi * np.arange(300) / 100 / 0.5
    measured = measure_p_wave(0.2 * np.sin(phase), 0.2 * 4 * np.pi * np.cos(phase), 100)
    assert measured.tau_c_s == pytest.approx(0.5)
    assert measured.pd_cm == pytest.approx(0.2, rel=0.003)
    assert measured.iv2_cm2_s == pytest.approx((0.2 * 4 * np.pi) ** 2 * 1.5)


def test_the_probability_of_damage_is_a_half_at_the_threshold():
    assert exceedance(6.1, 0.32, 6.1) == 0.5
    assert exceedance(6.1 * 10**0.32, 0.32, 6.1) == pytest.approx(0.8413, abs=1e-4)


def test_the_filters_remember_gravity_for_17_s():
    velocity = apply(integrator(100), np.full(6000, 980.665))
    assert np.flatnonzero(np.abs(velocity) >= 6.1)[-1] / 100 == pytest.approx(17, abs=0.5)


def test_one_sample_of_2_g_integrates_to_20_cm_s():
    assert apply(integrator(100), np.eye(500)[10] * 2 * 980.665).max() == pytest.approx(20, rel=0.03)


def test_a_tilt_of_0_013_degrees_integrates_to_a_pd_of_0_2_cm():
    step = np.full(300, 980.665 * np.sin(np.radians(0.013)))
    assert apply(integrator(100) * 2, step).max() == pytest.approx(0.2, rel=0.05)
