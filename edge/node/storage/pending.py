"""What has yet to reach the disk. It waits here through a full or failing one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from edge.node.storage.rows import Worth

MAX_BYTES = 8_000_000


@dataclass
class _Addition:
    data: bytearray
    worth: Worth


class Pending:
    def __init__(self) -> None:
        self.due_s = math.inf
        self._additions: dict[str, _Addition] = {}
        self._bytes = 0

    def add(self, name: str, data: bytes, worth: Worth, due_s: float) -> None:
        if not data:
            return
        addition = self._additions.setdefault(name, _Addition(bytearray(), worth))
        addition.data += data
        addition.worth = worth
        self._bytes += len(data)
        self.due_s = min(self.due_s, due_s)
        while self._bytes > MAX_BYTES:
            self._remove(min(self._additions, key=self._claim))

    def write(self, append: Callable[[str, bytes, Worth], None]) -> None:
        """The worthiest first. A file that fails holds up no other; its error is raised at the end."""
        errors = []
        for name in sorted(self._additions, key=self._claim, reverse=True):
            addition = self._additions[name]
            try:
                append(name, bytes(addition.data), addition.worth)
                self._remove(name)
            except OSError as error:
                errors.append(error)
        if errors:
            raise errors[0]
        self.due_s = math.inf

    def _claim(self, name: str) -> tuple[Worth, bool]:
        return self._additions[name].worth, not name.endswith(".mseed")

    def _remove(self, name: str) -> None:
        self._bytes -= len(self._additions.pop(name).data)
