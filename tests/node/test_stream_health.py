from types import SimpleNamespace

import pytest

from edge.node.health.stream import StreamHealth
from firmware_io.sensors.base import Counters

SOUND = {"measured_rate_hz": 101.0, "lateness_s": 0.02, "notice": None, "skips": 1}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"lateness_s": 120.0}, {"sensor-late": True}),
        ({"measured_rate_hz": 50.0}, {"sensor-rate": False}),
        ({"skips": 20}, {"sensor-garbled": False}),
        ({"notice": "a second Shake sends to this port"}, {"sensor-notice": False}),
    ],
)
def test_each_fault_of_the_stream_is_noticed_and_clears(change, expected):
    sensor = SimpleNamespace(name="a sensor", rate_hz=100.0, late_after_s=2.0, counters=Counters())
    health = StreamHealth(sensor)
    seconds = iter(range(1000))

    def run(facts):
        vars(sensor).update(facts)
        for _ in range(30):
            sensor.counters.samples += 100
            sensor.counters.skipped += sensor.skips
            health.judge(next(seconds))
        return {fault.code: fault.critical for fault in health.faults()}

    assert [run(SOUND), run(change), run(SOUND)] == [{}, expected, {}]
