"""What a node says about itself."""

from datetime import datetime
from typing import Literal

import msgspec

from edge.messages.base import Message
from edge.messages.outputs import Latch, ShadowReport

State = Literal["starting", "armed", "degraded", "fault", "offline"]


class Fault(msgspec.Struct, frozen=True, kw_only=True):
    """Something that is wrong now."""

    code: str
    """For programs, such as `sensor-silent`."""
    detail: str
    """For people: what was seen and what to check."""
    critical: bool = False
    """The node cannot be relied on to warn. Without such a fault it is only degraded."""
    subject: str | None = None
    """Which output or link, where there can be several."""
    since: datetime | None = None


class SensorState(msgspec.Struct, frozen=True, kw_only=True):
    type: str
    rate_hz: float | None = None
    noise_cm_s2: float | None = None
    """The rms of the noisiest axis at rest."""
    gravity_m_s2: float | None = None
    tilt_deg: float | None = None
    """From the direction in which gravity pointed when the sensor was first seen."""
    delay_s: float | None = None
    lost_samples: int = 0


class ClockState(msgspec.Struct, frozen=True, kw_only=True):
    synchronised: bool | None = None
    sigma_s: float | None = None


class OutputState(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    on: bool
    bypass_left_s: float | None = None


class ActionState(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    active: bool
    latched: bool = False
    silenced: bool = False


class Status(Message, frozen=True, kw_only=True, tag="status"):
    """Sent periodically and when health changes. `armed` and `degraded` both protect.

    It belongs to no event and is never a `test`: the node's own sensor protects through every drill.
    """

    state: State
    faults: tuple[Fault, ...] = ()
    network: str | None = None
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    interval_s: float | None = None
    """The next status is due within this time."""
    uptime_s: float | None = None
    version: str | None = None
    config_hash: str | None = None
    profile: str | None = None
    profile_hash: str | None = None
    sensor: SensorState | None = None
    clock: ClockState | None = None
    shaking: bool = False
    shadow: bool = False
    test_left_s: float | None = None
    outputs: tuple[OutputState, ...] = ()
    actions: tuple[ActionState, ...] = ()
    latches: tuple[Latch, ...] = ()
    drill_left_s: float | None = None
    shadow_report: ShadowReport | None = None

    @property
    def protecting(self) -> bool:
        return self.state in ("armed", "degraded")
