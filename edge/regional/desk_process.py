"""Starts the desk, feeds it without ever waiting for it, and starts it again if it dies."""

import logging
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

import msgspec

from edge.messages.base import Message
from edge.messages.codec import MessageError, decode, encode
from edge.messages.health import Status
from edge.messages.regional import Exclusion
from edge.regional.desk import Briefing
from edge.regional.estimation.roster import MAX_NODES
from edge.regional.exclusions import Exclusions

log = logging.getLogger(__name__)

_BACKLOG = 20_000
_RETRY_S = (1.0, 2.0, 5.0, 30.0)
_PATIENCE_S = 10.0


class DeskProcess:
    """`answer` gets what the desk says, on a thread of this object. Exclusions have been saved by then."""

    def __init__(self, briefing: Briefing, answer: Callable[[Message], None]) -> None:
        self.problem: str | None = None
        self.exclusions = Exclusions(Path(briefing.state_dir))
        self._briefing = briefing
        self._answer = answer
        self._statuses: dict[str, Status] = {}
        self._queue: deque[Message] = deque(maxlen=_BACKLOG)
        self._wake = threading.Event()
        self._closing = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._supervise, name="desk", daemon=True)
        self._thread.start()

    def tell(self, message: Message) -> None:
        if isinstance(message, Status) and (
            message.node in self._statuses or len(self._statuses) < MAX_NODES
        ):
            self._statuses[message.node] = message
        self._queue.append(message)
        self._wake.set()

    def close(self) -> None:
        """Lets it finish the bulletins that it owes."""
        self._closing.set()
        self._wake.set()
        self._thread.join(_PATIENCE_S)
        if self._process and self._process.poll() is None:
            self._process.kill()

    def _supervise(self) -> None:
        deaths = 0
        while not self._closing.is_set():
            try:
                cause = f"ended with status {self._converse(again=deaths > 0)}"
            except OSError as error:
                cause = f"could not start ({error})"
            if self._closing.is_set():
                return
            self.problem = f"the process of the page and the bulletins {cause}; warnings go on without it"
            log.warning("%s", self.problem)
            self._closing.wait(_RETRY_S[min(deaths, len(_RETRY_S) - 1)])
            deaths += 1

    def _converse(self, *, again: bool) -> int:
        command = [sys.executable, "-m", "edge.regional.desk"]
        process = self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdin and process.stdout
        ended, began_s = threading.Event(), time.monotonic()
        threading.Thread(
            target=self._listen, args=(process.stdout, ended), name="desk-in", daemon=True
        ).start()
        known = [*self.exclusions.standing.values(), *(list(self._statuses.values()) if again else ())]
        with suppress(OSError), process.stdin as pipe:
            pipe.write(msgspec.json.encode(self._briefing, enc_hook=str) + b"\n")
            pipe.writelines(encode(message) + b"\n" for message in known)
            while not ended.is_set():
                self._wake.clear()
                closing = self._closing.is_set()
                while self._queue:
                    pipe.write(encode(self._queue.popleft()) + b"\n")
                pipe.flush()
                if closing:
                    break
                self._wake.wait(_PATIENCE_S)
                if time.monotonic() - began_s >= _PATIENCE_S:
                    self.problem = None
                # The page is in no hurry, and batches leave the processor to the estimates.
                self._closing.wait(0.05)
        ended.wait()
        return process.wait()

    def _listen(self, pipe: IO[bytes], ended: threading.Event) -> None:
        with pipe:
            for line in pipe:
                with suppress(MessageError):
                    if message := decode(line):
                        self._save(message)
                        self._answer(message)
        ended.set()
        self._wake.set()

    def _save(self, message: Message) -> None:
        if isinstance(message, Exclusion):
            try:
                self.exclusions.apply(message)
            except OSError as error:
                log.warning("the exclusion of %s holds only until a restart: %s", message.station, error)
