import numpy as np
import pytest

from firmware_io.sensors.sample_clock import SampleClock
from tests.support.sensor_bench import Host


def run(clock, host, seconds, true_hz, chunk=2, jitter_s=0.016):
    """The error of each chunk's last sample against the moment it was taken, and its gap."""
    rng, errors_s, gaps = np.random.default_rng(1), [], []
    taken_s = host.now_s
    for _ in range(round(seconds * true_hz / chunk)):
        taken_s += chunk / true_hz
        host.now_s = max(host.now_s, taken_s + rng.uniform(0, jitter_s))
        utc_ns, missing = clock.stamp(chunk, host.now_s)
        errors_s.append(utc_ns / 1e9 + (chunk - 1) / clock.rate_hz - taken_s - host.utc_offset_s)
        gaps += [missing] * bool(missing)
    host.now_s = taken_s
    return np.array(errors_s), gaps


@pytest.fixture
def host():
    return Host()


@pytest.fixture
def clock(host):
    return SampleClock(100.0, host.clocks)


@pytest.mark.parametrize("true_hz", [98.5, 100.0, 101.0, 101.5])
def test_a_sensor_off_its_rate_is_timed_truly_through_usb_jitter(clock, host, true_hz):
    errors_s, gaps = run(clock, host, 600, true_hz)
    assert not gaps
    assert np.abs(errors_s).max() < 0.11
    assert np.abs(errors_s[len(errors_s) // 10 :]).max() < 0.002
    assert clock.measured_rate_hz == pytest.approx(true_hz, rel=1e-4)


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_stepped_wall_clock_changes_labels_only(clock, host, step_s):
    run(clock, host, 30, 100.0)
    host.utc_offset_s += step_s
    errors_s, gaps = run(clock, host, 30, 100.0)
    assert not gaps
    assert np.abs(errors_s).max() < 0.005
    assert clock.rate_hz == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("speed", [3, 50])
def test_data_faster_than_real_time_stay_evenly_spaced(clock, host, speed):
    starts_ns = []
    for _ in range(4000):
        host.now_s += 0.5 / speed
        utc_ns, missing = clock.stamp(50, host.now_s)
        starts_ns.append(utc_ns)
        assert (missing, clock.rate_hz) == (0, 100.0)
    assert np.abs(np.diff(starts_ns) - 500_000_000).max() <= 2
    assert clock.measured_rate_hz == pytest.approx(100 * speed)


def test_a_pause_is_a_gap_but_a_backlog_is_not(clock, host):
    run(clock, host, 10, 100.0)
    host.now_s += 5
    assert clock.stamp(500, host.now_s)[1] == 0
    host.now_s += 30
    errors_s, gaps = run(clock, host, 10, 100.0)
    assert gaps == [pytest.approx(3000, abs=3)]
    assert np.abs(errors_s).max() < 0.02


@pytest.mark.parametrize("unnoticed_s", [0.03, 0.2, 0.7])
def test_samples_lost_unnoticed_leave_no_lasting_error(clock, host, unnoticed_s):
    run(clock, host, 70, 100.0)
    host.now_s += unnoticed_s
    errors_s, _ = run(clock, host, 90, 100.0)
    assert np.abs(errors_s[-500:]).max() < 0.003
    assert clock.measured_rate_hz == pytest.approx(100, rel=1e-3)


def test_a_burst_ahead_of_the_clock_is_made_up_in_the_end(clock, host):
    run(clock, host, 5, 100.0)
    clock.stamp(2000, host.now_s)
    errors_s, _ = run(clock, host, 120, 100.0)
    assert errors_s[0] == pytest.approx(20, abs=0.1)
    assert np.abs(errors_s[-500:]).max() < 0.003
