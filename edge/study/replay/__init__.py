"""Runs the detector, and a site's actions, on records."""
