"""Pure functions and streaming filters. No I/O and no clock."""
