"""The bulletin: an earthquake's location, magnitudes and shaking maps, once it is over."""

from edge.regional.bulletin.compose import make_bulletin
from edge.regional.bulletin.files import export
from edge.regional.bulletin.text import describe

__all__ = ["describe", "export", "make_bulletin"]
