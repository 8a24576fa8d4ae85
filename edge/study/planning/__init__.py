"""The feasibility study of a network: what warning it would give, and where to add a station."""
