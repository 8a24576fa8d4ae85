"""The regional node."""
