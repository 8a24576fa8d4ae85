"""`primawave demo`: an earthquake played through the real node, between emulated devices."""
