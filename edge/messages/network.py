"""What a node sends the regional node. Defined beside the measurement, which may not import messages."""

from edge.seismology.phases import Phases

__all__ = ["Phases"]
