"""Offline work: replay, simulate, evaluate, calibrate and plan."""
