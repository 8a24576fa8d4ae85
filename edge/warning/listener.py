"""The fitted predictor, which listens on for as long as the ground shakes."""

from firmware_io.settings import Settings


class ListenerModel(Settings, frozen=True):
    pass
