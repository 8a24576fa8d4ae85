"""The `[page]` table of the regional node's configuration."""

from pathlib import Path

from firmware_io.settings import Settings


class PageSettings(Settings, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:8090"
    password: str | None = None
    password_file: Path | None = None
    outline: Path | None = None
    """A GeoJSON file of coasts, borders, faults or towns, drawn under the network."""
