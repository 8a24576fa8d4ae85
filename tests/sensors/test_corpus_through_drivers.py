"""A real, damaging earthquake goes through each emulator and its driver, and comes out as it went in."""

from contextlib import ExitStack

import numpy as np
import pytest
from pymseed import MS3TraceList
from scipy.signal import resample_poly

from firmware_io.emulators.adxl355 import Adxl355Emulator
from firmware_io.emulators.epson import EpsonEmulator
from firmware_io.emulators.iio import IioEmulator
from firmware_io.emulators.openeew import OpenEewEmulator
from firmware_io.emulators.seedlink import SeedLinkEmulator
from firmware_io.emulators.serial_lines import SerialLinesEmulator
from firmware_io.emulators.shake_udp import ShakeUdpEmulator
from firmware_io.emulators.witmotion import WitMotionEmulator
from firmware_io.sensors import settings as kinds
from firmware_io.sensors.adxl355 import Adxl355
from tests.support.broker import Broker, free_port, wait_until
from tests.support.corpus import SCALE_M_S2_PER_COUNT, needs_corpus, record_path
from tests.support.sensor_bench import (
    EPOCH_S,
    Bench,
    G,
    at_rest,
    free_udp_address,
    gaps_of,
    samples_of,
    times_s,
)

RECORD, RECORD_HZ, SECONDS = "ahar-20120811__AHAR", 200, slice(10 * 200, 40 * 200)
KINDS = ["serial-lines", "witmotion", "epson", "adxl355", "iio", "shake-udp", "seedlink", "openeew"]


@pytest.fixture(scope="module")
def earthquake():
    traces = MS3TraceList.from_file(str(record_path(RECORD)), unpack_data=True)
    channels = {trace.sourceid[-1]: np.array(trace[0].np_datasamples) for trace in traces}
    accel_m_s2 = np.column_stack([channels[axis] for axis in "ENZ"])[SECONDS] * SCALE_M_S2_PER_COUNT
    return accel_m_s2 - accel_m_s2[:200].mean(axis=0)


def bench_for(kind, folder, stack):
    port = str(folder / "port")
    if kind == "adxl355":
        (folder / "port").touch()
        chip = Adxl355Emulator(125.0)
        return Bench(
            kinds.Adxl355Settings(device=port), chip, lambda s, clocks: Adxl355(s, clocks, chip.ioctl)
        )
    if kind == "openeew":
        broker = stack.enter_context(Broker(folder))
        settings = kinds.OpenEewSettings(device_id="d", port=broker.port, rate_hz=125.0, max_age_s=3600.0)
        return Bench(settings, OpenEewEmulator(settings, start_utc_s=EPOCH_S))
    stamped = {"start_utc_s": EPOCH_S}
    station = {"network": "XX", "station": "S", "scale": 1e-5, "max_age_s": 3600.0}
    settings, emulator, options = {
        "serial-lines": (
            kinds.SerialLinesSettings(port=port, rate_hz=200, unit="g"),
            SerialLinesEmulator,
            {},
        ),
        "witmotion": (kinds.WitMotionSettings(port=port), WitMotionEmulator, {}),
        "epson": (kinds.EpsonSettings(port=port), EpsonEmulator, {}),
        "iio": (
            kinds.IioSettings(name="a", rate_hz=125, sysfs_dir=port, dev_dir=str(folder)),
            IioEmulator,
            {},
        ),
        "shake-udp": (kinds.ShakeUdpSettings(listen=free_udp_address()), ShakeUdpEmulator, stamped),
        "seedlink": (kinds.SeedLinkSettings(port=free_port(), **station), SeedLinkEmulator, stamped),
    }[kind]
    return Bench(settings, emulator(settings, **options))


@needs_corpus
@pytest.mark.parametrize("kind", KINDS)
def test_a_record_survives_the_wire(kind, earthquake, tmp_path):
    with ExitStack() as stack:
        bench = stack.enter_context(bench_for(kind, tmp_path, stack))
        rate_hz = bench.emulator.rate_hz
        sent = resample_poly(earthquake, round(rate_hz), RECORD_HZ) + np.array([0, 0, G])
        bench.sensor.open()
        blocks = wait_until(
            lambda: bench.play(at_rest(50, noise_m_s2=0), chunk=2) if kind != "seedlink" else bench.rest(1)
        )
        blocks += bench.play(sent) + bench.rest(8)

        def arrived():
            bench.emulator.send(at_rest(0))
            blocks.extend(bench.sensor.read())
            got = samples_of(blocks)
            start = np.abs(got[:, 0]).argmax() - np.abs(sent[:, 0]).argmax()
            return (
                np.ptp(got[:, 0]) > 0.99 * np.ptp(sent[:, 0])
                and len(got) >= start + len(sent)
                and (got, start)
            )

        got, start = wait_until(arrived)
        expected = sent - ([0, 0, G] if bench.sensor.gravity is False else 0)
        assert np.abs(sent[:, :2]).max() > 1.5
        assert np.abs(got[start : start + len(sent)] - expected).max() <= 0.51 * (
            bench.sensor.resolution_m_s2 or 1e-6
        )
        assert not gaps_of(blocks)
        assert np.abs(np.diff(times_s(blocks)) * rate_hz - 1).max() < 0.01
