"""Stand-ins that speak each device's real bytes."""
