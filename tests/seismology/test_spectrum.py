import math

import numpy as np
import pytest

from edge.records.find import read_record
from edge.records.options import ReadOptions
from edge.seismology.shaking import observe
from edge.seismology.spectrum import HOUSNER_PERIODS_S, housner_cm, oscillator, pseudo_velocity_cm_s
from tests.support.corpus import SCALE_M_S2_PER_COUNT, labels, needs_corpus, record_path


def test_the_oscillator_has_nigam_and_jennings_check_values():
    np.testing.assert_allclose(
        oscillator(1, 0.05, 100).a, [[0.998031, 0.009962], [-0.393288, 0.991771]], atol=1e-6
    )
    sine = 100 * np.sin(2 * np.pi * np.arange(1001) / 100)
    assert pseudo_velocity_cm_s(sine, 100, np.array([1.0]))[0] / (2 * np.pi) == pytest.approx(
        24.235, abs=0.002
    )


@pytest.mark.parametrize("period_s", [0.1, 0.3, 0.5, 1, 2])
def test_a_slowly_rising_sine_gives_the_closed_form_steady_state(period_s):
    time_s = np.arange(60_000) / 500
    sine = 100 * np.sin(2 * np.pi * 2 * time_s) * np.sin(np.pi / 2 * np.minimum(time_s / 80, 1)) ** 2
    omega, ratio = 2 * np.pi / period_s, 2 * period_s
    expected = 100 / omega / math.hypot(1 - ratio**2, 2 * 0.05 * ratio)
    assert pseudo_velocity_cm_s(sine, 500, np.array([period_s]))[0] == pytest.approx(expected, rel=0.002)


def test_an_impulse_gives_the_closed_form_housner_intensity():
    accel = np.zeros((2000, 2))
    accel[5] = [3 * 2000, 4 * 2000]  # 3 and 4 cm/s
    damped = math.sqrt(1 - 0.05**2)
    share = math.exp(-0.05 / damped * math.acos(0.05))
    assert housner_cm(pseudo_velocity_cm_s(accel, 2000, HOUSNER_PERIODS_S)) == pytest.approx(
        5 * share * 1.99, rel=0.002
    )


@needs_corpus
@pytest.mark.parametrize("name", ["ahar-20120811__AHAR", "napa-20140824__C032", "mx20180216T233939__D006"])
def test_observed_shaking_is_that_of_the_labels(name):
    label, record = (
        labels()[name],
        read_record(record_path(name), ReadOptions(scale_m_s2=SCALE_M_S2_PER_COUNT)),
    )
    accel = 100 * record.array()[:, [2, 0, 1]]
    observed = observe(accel - accel[: int(5 * record.rate_hz)].mean(axis=0), record.rate_hz)
    for measure in ("pga_cm_s2", "pgv_cm_s", "housner_cm"):
        assert getattr(observed, measure) == pytest.approx(
            float(label[measure]), rel=0.02 if "housner" in measure else 0.005
        )
    assert observed.reaches(6.1) / record.rate_hz == pytest.approx(float(label["damaging_at_s"]), abs=0.05)
