"""Buttons and contacts that the node reads."""
