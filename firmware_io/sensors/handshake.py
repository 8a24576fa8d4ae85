"""Lets a device's start-up be written as a straight sequence with waits, without ever blocking."""

from collections.abc import Iterator

Steps = Iterator[float]
"""A generator that talks to the device, and yields the seconds to wait before it goes on."""

HANDSHAKE_POLL_S = 0.01


class Handshake:
    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._due_s = 0.0

    def advance(self, now_s: float) -> bool:
        """Take the next step if it is due. True once there are no more."""
        if now_s < self._due_s:
            return False
        wait_s = next(self._steps, None)
        if wait_s is not None:
            self._due_s = now_s + wait_s
        return wait_s is None
