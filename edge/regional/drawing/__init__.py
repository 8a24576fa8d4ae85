"""Maps for the regional page, the bulletin and the planning study: GeoJSON, and scripts that draw it."""
