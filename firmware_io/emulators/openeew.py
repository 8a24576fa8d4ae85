"""An OpenEEW sensor, publishing to a real broker in any of its three shapes of message."""

import json
from typing import Literal

import numpy as np

from firmware_io.emulators.sensor import Packer, Samples, SensorEmulator
from firmware_io.errors import DeviceError
from firmware_io.sensors.openeew import COLUMNS, GAL_M_S2, MESSAGE_SAMPLES, OLD_TOPIC, connect
from firmware_io.sensors.settings import OpenEewSettings

Shape = Literal["newer", "older", "archive"]


def message(shape: Shape, device_id: str, last_utc_s: float, rate_hz: float, gal: Samples) -> bytes:
    traces = dict(zip("xyz", gal.round(2).T.tolist(), strict=True))
    stamp = {"device_t": round(last_utc_s, 3), "sr": rate_hz}
    bodies: dict[Shape, dict[str, object]] = {
        "newer": {"traces": traces, "user": "u", "network": "XX", "station": "S1", **stamp},
        "older": {"traces": [traces], "device_t": int(last_utc_s)},
        "archive": {"country_code": "mx", **traces, "cloud_t": round(last_utc_s + 0.3, 3), **stamp},
    }
    return json.dumps({"device_id": device_id, **bodies[shape]}).encode()


class OpenEewEmulator(SensorEmulator):
    def __init__(
        self, settings: OpenEewSettings, *, shape: Shape = "newer", start_utc_s: float | None = None
    ) -> None:
        super().__init__(settings.rate_hz)
        self.packer = Packer(MESSAGE_SAMPLES, settings.rate_hz, start_utc_s)
        self._settings = settings
        self._shape = shape
        self._offset_m_s2: Samples | None = None
        usual = OLD_TOPIC if shape == "older" else f"traces/u/{settings.device_id}"
        self._topic = (settings.topic or usual).replace("+", "u").replace("#", settings.device_id)
        try:
            self._client = connect(settings)
        except (OSError, ValueError) as error:
            where = f"{settings.host}:{settings.port}"
            raise DeviceError(
                f"an emulated OpenEEW sensor needs an MQTT broker at {where} ({error})"
            ) from None
        self._client.loop_start()

    def send(self, accel_m_s2: Samples) -> None:
        order = np.argsort(COLUMNS[self._settings.vertical])
        for start_utc_s, samples in self.packer.add(accel_m_s2):
            # The firmware takes away whatever it reads at start-up, gravity included.
            if self._offset_m_s2 is None:
                self._offset_m_s2 = samples.mean(axis=0)
            gal = (samples - self._offset_m_s2)[:, order] / GAL_M_S2
            last_utc_s = start_utc_s + (len(samples) - 1) / self.rate_hz
            self._client.publish(
                self._topic, message(self._shape, self._settings.device_id, last_utc_s, self.rate_hz, gal)
            )

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
