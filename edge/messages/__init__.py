"""The messages of the public contract, as immutable values."""
