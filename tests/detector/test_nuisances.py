from itertools import product

import numpy as np
import pytest

from edge import Block, Detector, load_profile
from edge.study.simulate.earthquake import Scenario, demo_earthquake, simulate_earthquake
from edge.study.simulate.nuisance import KINDS, simulate_nuisance
from tests.support.detector import at, listen, quiet, said, sensed

PROFILES = ["default", "italy", "sicily"]
TIME_S = np.arange(1200) / 100
G = 9.81


def ring(pitch_hz, decay_s, start_s=0.0):
    since_s = (TIME_S - start_s).clip(0)
    return np.sin(2 * np.pi * pitch_hz * since_s) * np.exp(-since_s / decay_s)


DISTURBANCES = {
    "one sample of 2 g": (2 * G * (TIME_S == 0), (1, 0, 0), "spike"),
    "a step of 0.2 g": (0.2 * G + 0 * TIME_S, (0, 1, 0), "offset step"),
    "a step of 1 mg": (0.001 * G + 0 * TIME_S, (0, 0, 1), "offset step"),
    "a 0.1 s burst at 30 Hz": (G * ring(30, 99) * (TIME_S < 0.1), (1, 0.5, 1), ""),
    "a slammed door": (G * ring(18, 0.08), (1, 0.3, 0.4), "slam"),
    "footsteps": (0.05 * G * sum(ring(14, 0.06, n * 0.55) for n in range(12)), (0.2, 0.1, 1), ""),
    "a machine": (0.3 * G * ring(24.5, 1e9) * (TIME_S / 2).clip(0, 1), (0.6, 0.4, 1), "machine"),
    "a tilt of 5 degrees": (0.087 * G * (TIME_S / 0.5).clip(0, 1), (1, 0, -0.04), "tilt"),
    "a tilt and back": (0.05 * G * np.sin(np.pi * (TIME_S / 2).clip(0, 1)), (0, 1, -0.02), "tilt"),
}


def disturbed(accel, name, at_s):
    shape, axes, _ = DISTURBANCES[name]
    start = round(at_s * 100)
    added = shape[np.minimum(np.arange(len(accel) - start), len(shape) - 1), None] * axes
    return accel + np.concatenate([np.zeros((start, 3)), added])


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_disturbance_is_dismissed_and_never_passes_as_shaking(name, profile):
    messages = listen(disturbed(quiet(18), name, 6), profile=profile)
    assert not said(messages, "alarm")
    assert not said(messages, "summary")
    assert DISTURBANCES[name][2] in said(messages, "dismissed")[0].reason
    assert all(m.measured.pgv_cm_s < 1 for m in said(messages, "estimate") if not m.suspect)


# A small step inside a real P window is the papers' own weakness: their Pd and IV2 take it for the ground's.
LIMITS = {("a step of 1 mg", 1, "italy"), ("a step of 1 mg", 1, "sicily")}


@pytest.mark.parametrize(
    ("name", "after_s", "profile"), sorted(set(product(DISTURBANCES, [1, 4], PROFILES)) - LIMITS)
)
def test_a_disturbance_does_not_turn_a_weak_earthquake_into_an_alarm(name, after_s, profile):
    quake = simulate_earthquake(Scenario(magnitude=4, epicentral_km=20), seed=2, quiet_s=6, duration_s=12)
    assert not said(listen(disturbed(sensed(quake.accel_m_s2), name, 6 + after_s), profile=profile), "alarm")


@pytest.mark.parametrize("name", DISTURBANCES)
@pytest.mark.parametrize("before_s", [5, 1, -0.5])
def test_an_earthquake_during_or_just_after_a_disturbance_still_alarms(name, before_s):
    quake = demo_earthquake(quiet_s=10, shaking_s=12)
    alarms = said(listen(disturbed(sensed(quake.accel_m_s2), name, 10 - before_s)), "alarm")
    assert alarms
    assert 10 < at(alarms[0]) < quake.damaging_at_s + 2


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("stuck_m_s2", [0, 2.048 * G])
def test_an_earthquake_on_a_sensor_with_a_stuck_or_saturated_axis_still_alarms(axis, stuck_m_s2):
    quake = demo_earthquake(quiet_s=10, shaking_s=14)
    accel = sensed(quake.accel_m_s2)
    accel[500:, axis] = stuck_m_s2
    assert 10 < at(said(listen(accel), "alarm")[0]) < quake.damaging_at_s + 1


@pytest.mark.parametrize("first_seed", range(0, 4 * len(KINDS), len(KINDS)))
def test_the_simulators_nuisances_raise_no_alarm(first_seed):
    for seed in range(first_seed, first_seed + len(KINDS)):
        nuisance = simulate_nuisance(seed)
        assert not said(listen(nuisance.accel_m_s2, nuisance.rate_hz), "alarm"), (seed, nuisance.kind)


@pytest.mark.parametrize("missing", [1, 50, 250, 10**9])
def test_the_join_after_a_gap_is_no_onset(missing):
    accel, detector = quiet(30), Detector(rate_hz=100, profile=load_profile())
    assert detector.feed(Block(accel[:1000], 0, 100)) == []
    assert detector.feed(Block(accel[1000:], (1000 + missing) * 10**7, 100, missing_before=missing)) == []


def test_a_sensor_that_reads_a_constant_is_survived():
    assert listen(np.tile([0.0, 0.0, G], (3000, 1))) == []


def test_a_sensor_turned_on_its_side_finds_its_new_vertical():
    turn = np.pi / 2 * ((np.arange(2500) / 100 - 5) / 2).clip(0, 1)
    accel = quiet(25) + G * np.column_stack([np.sin(turn), 0 * turn, np.cos(turn) - 1])
    detector = Detector(rate_hz=100, profile=load_profile())
    assert not said(detector.feed(Block(accel, 0, 100)), "alarm")
    assert detector.to_vertical[0] == pytest.approx([1, 0, 0], abs=0.02)
