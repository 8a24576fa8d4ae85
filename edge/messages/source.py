"""What a node measures for the bulletin. Defined beside the measurement, which may not import messages."""

from edge.seismology.source import SourceMeasures, Spectrum

__all__ = ["SourceMeasures", "Spectrum"]
