"""The configuration's `[health]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_io.settings import Settings


class HealthSettings(Settings, frozen=True, kw_only=True):
    max_noise_cm_s2: Annotated[float, Meta(gt=0, le=1000)] = 5.0
    max_tilt_deg: Annotated[float, Meta(ge=0.5, le=180)] = 5.0
    stuck_s: Annotated[float, Meta(ge=2, le=86_400)] = 20.0
    clock: bool = True
    """Whether an unsynchronised clock is a fault; a site with no network says no."""
    mains_pin: Annotated[int, Meta(ge=0, le=27)] | None = None
    """A battery supply's "mains good" contact, between this pin and ground."""
    mains_closed_when: Literal["present", "lost"] = "present"
    status_interval_s: Annotated[float, Meta(ge=1, le=60)] = 30.0
