"""The one-page report of an earthquake."""
