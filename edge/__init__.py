"""primawave: earthquake early warning."""
