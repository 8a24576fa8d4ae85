"""One module a device; each yields Blocks in m/s² with sample times."""
