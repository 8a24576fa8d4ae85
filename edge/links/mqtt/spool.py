"""Messages that must outlive an outage and a restart: one numbered file each, until acknowledged."""

import threading
import time
from collections import deque
from collections.abc import Callable, Container
from pathlib import Path

from edge.links.files import sync_folder, write_whole
from edge.links.mqtt.parcel import Lane, Parcel

MAX_PARCELS = 5000
RETRY_S = 5.0
_HEADER = b"primawave-outbox 1"


class Spool:
    """The queue lives in memory and a thread mirrors it to disk, so a stalled disk holds up no message."""

    def __init__(self, folder: Path | None, loaded: Callable[[], None]) -> None:
        self.problem: str | None = None
        self._folder = folder
        self._loaded = loaded
        self._ready = folder is None
        self._queue: deque[Parcel] = deque(maxlen=MAX_PARCELS)
        self._files: dict[Parcel, Path] = {}
        self._number = 0
        self._lock = threading.Lock()
        self._changed = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="mqtt-spool", daemon=True)
        self._thread.start()

    def add(self, parcel: Parcel) -> None:
        with self._lock:
            self._queue.append(parcel)
        self._changed.set()

    def first(self, but_for_topics: Container[str] = ()) -> Parcel | None:
        """None until the last run's files have been read, since they come first."""
        with self._lock:
            waiting = self._queue if self._ready else ()
            return next((parcel for parcel in waiting if parcel.topic not in but_for_topics), None)

    def remove(self, parcel: Parcel) -> None:
        with self._lock:
            if parcel in self._queue:
                self._queue.remove(parcel)
        self._changed.set()

    def close(self, timeout_s: float) -> None:
        self._closing = True
        self._changed.set()
        self._thread.join(timeout_s)

    def _run(self) -> None:
        if self._folder is None:
            return
        self._load(self._folder)
        while True:
            self._changed.wait(RETRY_S if self.problem else None)
            self._changed.clear()
            last = self._closing
            try:
                self._mirror(self._folder)
                self.problem = None
            except OSError as error:
                self.problem = (
                    f"cannot write {self._folder} ({error.strerror}); unsent summaries are in memory"
                )
            if last:
                return

    def _load(self, folder: Path) -> None:
        try:
            paths = sorted(folder.glob("[0-9]" * 12))
        except OSError as error:
            # New summaries must still go out, and must not take the numbers of files that cannot be seen.
            paths, self._number = [], int(time.time())
            self.problem = f"cannot read {folder} ({error.strerror}); check the card"
        for path in paths:
            self._number = int(path.name)
            try:
                header, topic, payload, _ = path.read_bytes().split(b"\n")
                if header == _HEADER:
                    self._files[Parcel(topic.decode(), payload, Lane.KEPT)] = path
            except (OSError, ValueError):
                continue  # Damaged. Like a file of a later release, it is left as it is.
        with self._lock:
            self._queue = deque([*self._files, *self._queue], maxlen=MAX_PARCELS)
            self._ready = True
        self._loaded()

    def _mirror(self, folder: Path) -> None:
        with self._lock:
            waiting = dict.fromkeys(self._queue)
        for parcel in [parcel for parcel in self._files if parcel not in waiting]:
            self._files[parcel].unlink(missing_ok=True)
            del self._files[parcel]
            sync_folder(folder)
        for parcel in [parcel for parcel in waiting if parcel not in self._files]:
            self._number += 1
            path = folder / f"{self._number:012}"
            write_whole(path, b"\n".join([_HEADER, parcel.topic.encode(), parcel.payload, b""]))
            self._files[parcel] = path
