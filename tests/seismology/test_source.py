import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.seismology.source import source_measures


def brune_accel_cm_s2(level_cm_per_hz, corner_hz, rate_hz, at_s, duration_s=40):
    """An S pulse whose displacement spectrum is known, split 3:4 between the horizontals."""
    samples = round(duration_s * rate_hz)
    s = 2j * np.pi * np.fft.rfftfreq(samples, 1 / rate_hz)
    fourier = level_cm_per_hz / (1 + s / (2 * np.pi * corner_hz)) ** 2 * s**2 * np.exp(-s * at_s)
    return np.outer(np.fft.irfft(fourier * np.exp(-np.abs(s) * 0.01), samples) * rate_hz, [0, 0.6, 0.8])


@pytest.mark.parametrize("rate_hz", [50, 100, 250])
def test_wood_anderson_peak_matches_a_simulated_pendulum(rate_hz):
    times_s = np.arange(30 * rate_hz) / rate_hz
    envelope = np.exp(-(((times_s - 10) / 3) ** 2))
    wave = envelope * (20 * np.sin(2 * np.pi * 1.5 * times_s) + 8 * np.sin(2 * np.pi * 0.4 * times_s))
    natural = 2 * np.pi / 0.8
    _, trace_cm, _ = signal.lsim(([2800], [1, 1.6 * natural, natural**2]), wave, times_s)
    measures = source_measures(np.outer(wave, [9, 1, 4]), rate_hz, None)
    assert measures.wood_anderson_mm == pytest.approx(2 * 10 * np.abs(trace_cm).max(), rel=0.01)


@pytest.mark.parametrize("s_index", [None, 800, 100, 3900, 10**6])
def test_spectrum_of_a_known_pulse_whatever_the_s_detection(s_index):
    spectrum = source_measures(brune_accel_cm_s2(0.05, 2.0, 100, at_s=8), 100, s_index).s_spectrum
    hz = np.array(spectrum.frequency_hz)
    expected = 0.05 / (1 + (hz / 2.0) ** 2) * np.exp(-2 * np.pi * hz * 0.01)
    assert spectrum.start_s < 8 < spectrum.start_s + spectrum.duration_s
    assert hz[0] < 0.3 and hz[-1] > 20
    assert spectrum.amplitude_cm_per_hz == pytest.approx(expected, rel=0.12)


def test_bands_lost_in_the_sensors_noise_are_left_out():
    noise = np.random.default_rng(1).normal(0, 0.3, (4000, 3))
    spectrum = source_measures(brune_accel_cm_s2(0.05, 2.0, 100, at_s=8) + noise, 100, 800).s_spectrum
    assert 0.3 < spectrum.frequency_hz[0] < 1
    assert source_measures(noise, 100, None).s_spectrum is None


def test_nothing_is_measured_on_a_flat_short_or_broken_record():
    assert source_measures(np.zeros((1000, 3)), 100, None) is None
    assert source_measures(np.ones((0, 3)), 100, None) is None
    assert source_measures(np.full((1000, 3), np.nan), 100, 5) is None


@given(st.integers(0, 3000), st.sampled_from([20, 31.25, 100, 200]), st.none() | st.integers(0, 4000))
def test_any_length_gives_finite_values(samples, rate_hz, s_index):
    accel = np.random.default_rng(samples).normal(size=(samples, 3)) * np.geomspace(100, 1, samples)[:, None]
    measures = source_measures(accel, rate_hz, s_index)
    assert (measures is None) == (samples < rate_hz)
    if measures:
        assert measures.wood_anderson_mm > 0
        for spectrum in filter(None, [measures.s_spectrum, measures.long_spectrum]):
            assert np.isfinite(np.log(spectrum.amplitude_cm_per_hz)).all()
