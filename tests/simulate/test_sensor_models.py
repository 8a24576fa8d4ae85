import numpy as np
import pytest
from scipy.signal import welch

from edge.errors import InputError
from edge.study.simulate.sensors import SENSORS, resample, sensor_model
from firmware_io.block import STANDARD_GRAVITY_M_S2 as G


@pytest.mark.parametrize("name", ["adxl355", "raspberry-shake", "witmotion", "mpu6050", "epson"])
@pytest.mark.parametrize("rate_hz", [50, 200])
def test_the_noise_has_the_stated_density_at_any_rate(name, rate_hz):
    model = SENSORS[name]
    samples = model.record(np.zeros((200 * rate_hz, 3)), rate_hz)
    frequency_hz, power = welch(samples[:, 0], rate_hz)
    density_ug = np.sqrt(power[(frequency_hz > 8) & (frequency_hz < 20)].mean()) / G * 1e6
    assert density_ug == pytest.approx(model.noise_ug_rthz, rel=0.08)
    assert samples.mean(axis=0) == pytest.approx([0, 0, G], abs=0.01)


def test_samples_fall_on_the_sensors_steps():
    counts = SENSORS["witmotion"].record(np.zeros((500, 3)), 100) / (488e-6 * G)
    assert np.allclose(counts, counts.round())
    assert len(np.unique(counts[:, 0].round())) > 3


@pytest.mark.parametrize("gravity", [True, False])
def test_gravity_takes_half_of_the_upward_range(gravity):
    motion = np.zeros((300, 3))
    motion[200], motion[201] = 1.5 * G, -1.5 * G
    sensed_g = SENSORS["adxl355"].record(motion, 100, gravity=gravity) / G - [0, 0, gravity]
    assert sensed_g[200] == pytest.approx([1.5, 1.5, 1.048], abs=0.002)
    assert sensed_g[201] == pytest.approx([-1.5, -1.5, -1.5], abs=0.002)


def test_a_record_with_gravity_gets_no_more():
    on_a_wall = np.tile([G, 0, 0], (300, 1))
    assert SENSORS["adxl355"].record(on_a_wall, 100).mean(axis=0) == pytest.approx([G, 0, 0], abs=0.01)


def test_resampling_keeps_slow_motion_and_stops_what_would_alias():
    time_s = np.arange(4000) / 200
    motion = np.column_stack(
        [np.sin(2 * np.pi * 2 * time_s), np.sin(2 * np.pi * 49 * time_s), time_s * 0 + G]
    )
    slow = resample(motion, 200, 50)
    assert len(slow) == 1000
    assert np.abs(slow[100:, :2]).max(axis=0) == pytest.approx([1, 0], abs=0.03)
    assert slow[:, 2] == pytest.approx(G)


def test_names_are_read_kindly():
    assert sensor_model(" Raspberry_Shake").name == "raspberry-shake"
    with pytest.raises(InputError, match="did you mean adxl355"):
        sensor_model("adxl335")
