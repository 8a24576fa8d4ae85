import json

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_io.emulators.openeew import OpenEewEmulator, message
from firmware_io.errors import DeviceError
from firmware_io.sensors import make_sensor
from firmware_io.sensors.settings import OpenEewSettings
from tests.support.broker import Broker, wait_until
from tests.support.corpus import CORPUS, needs_corpus
from tests.support.sensor_bench import EPOCH_S, Bench, Host, at_rest, gaps_of, samples_of, times_s

SETTINGS = OpenEewSettings(device_id="a8032a4dd5f0")
ANY_JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xyz"), inner),
    max_leaves=8,
)


def stream(shape, numbers, rate_hz=31.25, jitter_s=0.0, **keys):
    """Feeds the messages so numbered, each as it falls due; their samples hold their own indices."""
    host, rng = Host(), np.random.default_rng(0)
    sensor = make_sensor(msgspec.structs.replace(SETTINGS, rate_hz=rate_hz, **keys), host.clocks)
    blocks = []
    for number in numbers:
        last_s = (32 * number + 31) / rate_hz
        host.now_s = max(host.now_s, 1000 + last_s + 0.2)
        gal = np.arange(32 * number, 32 * number + 32)[:, None] + np.array([0, 0.25, 0.5])
        stamp_s = EPOCH_S + last_s + rng.uniform(-jitter_s, jitter_s)
        blocks += sensor.receive(message(shape, SETTINGS.device_id, stamp_s, rate_hz, gal))
    return sensor, blocks


@pytest.mark.parametrize("rate_hz", [31.25, 125.0])
@pytest.mark.parametrize(("shape", "error_s"), [("newer", 0.05), ("archive", 0.05), ("older", 0.55)])
def test_each_shape_gives_an_unbroken_stream_despite_its_stamps(shape, error_s, rate_hz):
    sensor, blocks = stream(shape, range(200), rate_hz, jitter_s=0.04)
    assert samples_of(blocks)[:, 0] == pytest.approx(np.arange(6400) / 100)
    assert not gaps_of(blocks)
    assert np.abs(times_s(blocks) - np.arange(6400) / rate_hz).max() < error_s
    assert np.diff(times_s(blocks)).min() > 0
    assert sensor.measured_rate_hz == pytest.approx(rate_hz, rel=0.04)


def test_repeats_losses_and_a_replayed_history():
    sensor, blocks = stream("newer", [*range(20), 19, *range(10, 20), 20, 23])
    assert gaps_of(blocks) == [64]
    assert (np.diff(samples_of(blocks)[:, 0]) > 0).all()
    assert len(samples_of(blocks)) == 22 * 32
    assert sensor.counters.stale > 0


def test_the_vertical_axis_comes_last():
    assert samples_of(stream("newer", [0], vertical="x")[1])[0] * 100 == pytest.approx([0.25, 0.5, 0])


def test_another_device_is_ignored():
    assert stream("older", [0], device_id="another")[1] == []


@given(
    st.dictionaries(st.sampled_from(["traces", "x", "y", "z", "sr", "device_t"]), ANY_JSON),
    st.integers(0, 400),
)
def test_no_json_upsets_the_driver(fields, cut):
    good = {"device_id": SETTINGS.device_id, "device_t": EPOCH_S, "x": [1], "y": [2], "z": [3]}
    payload = json.dumps(good | fields).encode()
    sensor = make_sensor(SETTINGS, Host().clocks)
    for bad in (payload[:cut], payload, b'{"other":' + b"[" * 60_000):
        assert np.isfinite(samples_of(sensor.receive(bad))).all()
    assert sensor.counters.skipped >= 1


@needs_corpus
@pytest.mark.parametrize(
    ("name", "rate_hz", "true_hz", "gaps"),
    [
        # This one's stamps jump by 0.6 s once, and never come back, which is what lost samples do.
        ("openeew_jsonl/004_2020-07-02_16-15.jsonl", 31.25, 31.32, [19]),
        ("openeew_traces_jsonl/traces.jsonl", 125.0, 126.26, []),
    ],
)
def test_real_devices_messages_join_up(name, rate_hz, true_hz, gaps):
    lines = (CORPUS / "native" / name).read_bytes().splitlines()
    host = Host()
    sensor = make_sensor(
        OpenEewSettings(device_id=json.loads(lines[0])["device_id"], rate_hz=rate_hz), host.clocks
    )
    host.utc_offset_s = json.loads(lines[0])["cloud_t"] - host.now_s
    blocks = []
    for line in lines:
        host.now_s = json.loads(line)["cloud_t"] - host.utc_offset_s
        blocks += sensor.receive(line)
    assert (len(blocks), gaps_of(blocks)) == (len(lines), gaps)
    assert sensor.measured_rate_hz == pytest.approx(true_hz, rel=0.01)
    assert 0 < sensor.lateness_s < sensor.late_after_s


def test_through_a_broker_with_a_password_and_tls(tmp_path):
    with Broker(tmp_path, users={"eew": "secret"}, tls=True) as broker:
        keys = {
            "port": broker.port,
            "username": "eew",
            "ca_file": str(broker.ca_file),
            "request_stream": True,
        }
        settings = msgspec.structs.replace(SETTINGS, password="secret", **keys)
        listener = broker.subscribe("iot-2/cmd/#")
        with Bench(settings, OpenEewEmulator(settings, shape="older", start_utc_s=EPOCH_S)) as bench:
            bench.sensor.open()
            blocks = wait_until(lambda: bench.play(at_rest(32), chunk=32) or bench.wait(0.2))
            assert np.abs(samples_of(blocks)).max() < 0.1
            assert listener.wait_for("json") == {"LiveDataDuration": 60}

            refused = make_sensor(msgspec.structs.replace(settings, password="wrong"))
            refused.open()
            with pytest.raises(DeviceError, match="`password`"):
                wait_until(refused.read)
            refused.close()

            broker.stop()
            with pytest.raises(DeviceError, match="lost the broker"):
                wait_until(lambda: bench.wait() and False)
