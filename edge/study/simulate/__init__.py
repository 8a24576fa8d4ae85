"""Seeded simulations of earthquakes, sensors and nuisances, with numpy alone.

Every array is acceleration in m/s², one row a sample, with the columns x (east), y (north) and z (up).
"""
