"""Fits the predictor and the discriminator: the work behind `primawave calibrate`."""
