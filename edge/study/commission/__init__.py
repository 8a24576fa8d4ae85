"""Setting a site up: finding its sensor, writing its configuration, checking it and rehearsing."""
