"""A whole network without its wires: records or simulations through detectors and the regional node."""
