"""What the node keeps on disk: events, their waveforms and the audit log."""
