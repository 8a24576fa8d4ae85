"""Where things lie in the state folder. Names are relative to it.

The journals (`.jsonl`) and waveforms are the record. The SQLite file is a copy of the journals that can be
queried, so either can be damaged without losing an event.
"""

import hashlib
import re
from pathlib import Path

DATABASE = "store.sqlite"
RESERVE = "reserve"
EVENTS = "events"
AUDIT = "audit"
"""What people did."""
HEALTH = "health"
"""Faults, which may come in floods and so must not push out the former."""
MESSAGES = "messages"
"""Messages that belong to no recorded event."""
LOGS = (AUDIT, HEALTH, MESSAGES)


def event_journal(event: str) -> str:
    """An id from another node may hold anything, and is then not trusted as a file name."""
    safe = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}", event)
    stem = event if safe else hashlib.sha256(event.encode(errors="replace")).hexdigest()[:32]
    return f"{EVENTS}/{stem}.jsonl"


def waveform_of(journal: str) -> str:
    return journal.removesuffix(".jsonl") + ".mseed"


def journals(state_dir: Path, *folders: str) -> list[str]:
    """Oldest first within each folder."""
    return [
        f"{folder}/{path.name}"
        for folder in folders or (EVENTS, *LOGS)
        for path in sorted((state_dir / folder).glob("*.jsonl"))
    ]


def size_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
