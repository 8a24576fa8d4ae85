"""Tells systemd that the node is ready, alive or stopping."""

import contextlib
import os
import socket


class Notifier:
    """Does nothing outside systemd, and never waits."""

    def __init__(self) -> None:
        # Taken out of the environment, so that no child process speaks for the node.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        watchdog_us = os.environ.pop("WATCHDOG_USEC", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._period_s = int(watchdog_us) / 4e6 if watchdog_us.isdecimal() else float("inf")
        self._fed_s = float("-inf")
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def send(self, text: str) -> None:
        if self._address:
            with contextlib.suppress(OSError):
                self._socket.sendto(text.encode(errors="replace"), self._address)

    def feed_watchdog(self, now_s: float) -> None:
        if now_s >= self._fed_s + self._period_s:
            self._fed_s = now_s
            self.send("WATCHDOG=1")

    def close(self) -> None:
        self._socket.close()
