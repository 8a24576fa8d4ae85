"""Wires only: sensors, relays and their emulators. Knows no seismology."""
