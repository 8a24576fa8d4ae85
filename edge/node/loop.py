"""The node's one waiting place. Other threads and signal handlers reach the node only through `post`."""

import contextlib
import os
import selectors
from collections import deque
from collections.abc import Callable

MAX_POSTED = 1000
POSTED_PER_TURN = 8

Callback = Callable[[], None]


class Loop:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._urgent: set[int] = set()
        self._posted: deque[Callback] = deque(maxlen=MAX_POSTED)
        self._bell, self._rope = os.pipe()
        os.set_blocking(self._bell, False)
        os.set_blocking(self._rope, False)
        self.watch(self._bell, self._answer_bell)

    def watch(self, fd: int, callback: Callback, *, urgent: bool = False) -> None:
        """Calls back whenever `fd` is readable; the urgent ones before all others."""
        self._selector.register(fd, selectors.EVENT_READ, callback)
        if urgent:
            self._urgent.add(fd)

    def forget(self, fd: int) -> None:
        self._urgent.discard(fd)
        self._selector.unregister(fd)

    def post(self, callback: Callback) -> None:
        """Safe from any thread. In a flood the oldest are dropped."""
        self._posted.append(callback)
        self.wake()

    def wake(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._rope, b"!")

    def turn(self, timeout_s: float) -> None:
        ready = self._selector.select(0 if self._posted else timeout_s)
        if len(ready) > 1:
            ready.sort(key=lambda item: item[0].fd not in self._urgent)
        for position, (key, _) in enumerate(ready):
            # An earlier callback may have closed this descriptor.
            if position == 0 or self._selector.get_map().get(key.fd) is key:
                key.data()
        # A few at a time, so that no flood of messages stands between a sample and a relay.
        for _ in range(min(len(self._posted), POSTED_PER_TURN)):
            self._posted.popleft()()

    def _answer_bell(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.read(self._bell, 4096)
