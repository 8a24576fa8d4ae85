"""The configuration's `[storage]` table."""

from typing import Annotated

from msgspec import Meta

from firmware_io.settings import Settings


class StorageSettings(Settings, frozen=True, kw_only=True):
    max_mb: Annotated[float, Meta(ge=1, le=1e6)] = 500.0
    min_free_mb: Annotated[float, Meta(ge=0, le=1e9)] = 50.0
    """With less free space than this, the node reports a fault and records no nuisance's waveform."""
    before_s: Annotated[float, Meta(ge=0, le=300)] = 30.0
    """How much of the waveform before each event is kept."""
