"""primawave: earthquake early warning.

The names here are the public Python interface: enough to feed samples to a detector and read its messages.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge.errors import InputError
    from edge.messages.base import Message, Stamper
    from edge.messages.codec import encode
    from edge.profiles import load_profile
    from edge.warning.detector import Detector
    from firmware_io.block import Block

__all__ = ["Block", "Detector", "InputError", "Message", "Stamper", "encode", "load_profile"]

_HOMES = {
    "Block": "firmware_io.block",
    "Detector": "edge.warning.detector",
    "InputError": "edge.errors",
    "Message": "edge.messages.base",
    "Stamper": "edge.messages.base",
    "encode": "edge.messages.codec",
    "load_profile": "edge.profiles",
}


def __getattr__(name: str) -> object:
    """Imported on first use: every command starts here, and must set numpy's threads before numpy loads."""
    if name not in _HOMES:
        raise AttributeError(f"module 'edge' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
