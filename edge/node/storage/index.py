"""The SQLite copy of the journals. It is only ever filled by reading them, so a rebuild is the usual path."""

import sqlite3
from pathlib import Path

import msgspec

from edge.errors import InputError
from edge.messages.codec import MessageError, decode
from edge.node.storage import layout
from edge.node.storage.rows import AuditRow, EventRow, follow_event

VERSION = 1
APPLICATION_ID = int.from_bytes(b"PWAV")

_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
BEGIN;
CREATE TABLE journals (name TEXT PRIMARY KEY, read_bytes INT, waveform_bytes INT) WITHOUT ROWID;
CREATE TABLE events (event TEXT PRIMARY KEY, time TEXT, kind TEXT, worth INT, json TEXT, journal TEXT);
CREATE TABLE messages (id TEXT UNIQUE, time TEXT, type TEXT, event TEXT, json TEXT, journal TEXT);
CREATE TABLE audit (id TEXT UNIQUE, time TEXT, json TEXT, journal TEXT);
CREATE INDEX events_by_journal ON events (journal);
CREATE INDEX messages_by_event ON messages (event);
CREATE INDEX messages_by_journal ON messages (journal);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""
_BLOCK_BYTES = 4096
# A journal's line is stored again in the database, with its keys and the pages' slack.
_COST = f"read_bytes * 2.8 + waveform_bytes + {2 * _BLOCK_BYTES}"


class DamagedError(sqlite3.DatabaseError):
    """The file is not the database that was written."""


def is_damage(error: Exception) -> bool:
    """Would a new file cure it? Not so a full, failing, read-only or busy disk."""
    elsewhere = ("FULL", "IOERR", "BUSY", "LOCKED", "CANTOPEN", "READONLY", "PERM", "NOMEM")
    return not any(cause in getattr(error, "sqlite_errorname", "") for cause in elsewhere)


class Index:
    def __init__(self, state_dir: Path, database: sqlite3.Connection) -> None:
        self._state_dir = state_dir
        self.database = database

    def exists(self) -> bool:
        """False for an empty file. Raises for one that is another program's, or a later release's."""
        [(application,)] = self.database.execute("PRAGMA application_id")
        [(version,)] = self.database.execute("PRAGMA user_version")
        if (application, version) == (0, 0):
            return False
        if application != APPLICATION_ID:
            raise DamagedError("it is not a store")
        if version > VERSION:
            raise InputError(
                f"{self._state_dir / layout.DATABASE} has format {version} and this release reads {VERSION}: "
                "upgrade primawave, or move that file away"
            )
        return True

    def create(self) -> None:
        self.database.executescript(_SCHEMA)

    def verify(self) -> None:
        [(verdict,)] = self.database.execute("PRAGMA integrity_check(1)")
        if verdict != "ok":
            raise DamagedError(verdict)

    def behind(self) -> list[str]:
        """The journals that differ in length from what was read of them."""
        read_bytes = dict(self.database.execute("SELECT name, read_bytes FROM journals"))
        names = layout.journals(self._state_dir)
        return [name for name in names if layout.size_bytes(self._state_dir / name) != read_bytes.get(name)]

    def catch_up(self, journal: str) -> None:
        """Copies a journal's new lines. Damaged ones, and those of a later release, are passed over."""
        known = self.database.execute("SELECT read_bytes FROM journals WHERE name = ?", [journal]).fetchone()
        path = self._state_dir / journal
        if not path.exists():
            return
        offset = known[0] if known and known[0] <= layout.size_bytes(path) else 0
        add = self._add_audit if journal.startswith((layout.AUDIT, layout.HEALTH)) else self._add_message
        with path.open("rb") as file:
            file.seek(offset)
            for line in file:
                offset += len(line)
                try:
                    add(journal, line.strip())
                except (MessageError, msgspec.DecodeError, UnicodeError):
                    continue
        waveform_bytes = layout.size_bytes(self._state_dir / layout.waveform_of(journal))
        self.database.execute("REPLACE INTO journals VALUES (?, ?, ?)", [journal, offset, waveform_bytes])

    def forget(self, journal: str) -> None:
        self.database.execute("DELETE FROM journals WHERE name = ?", [journal])
        for table in ("events", "messages", "audit"):
            self.database.execute(f"DELETE FROM {table} WHERE journal = ?", [journal])

    def costs(self, folder: str) -> list[tuple[str, float]]:
        """A folder's journals with the bytes of disk that each accounts for, the first to evict first."""
        worth = "(SELECT max(worth) FROM events WHERE journal = name)" if folder == layout.EVENTS else "NULL"
        query = f"SELECT name, ifnull({worth}, 0), {_COST} FROM journals WHERE name GLOB ? ORDER BY 2, 1"
        return [(name, cost) for name, _, cost in self.database.execute(query, [f"{folder}/*"])]

    def event(self, event: str) -> EventRow | None:
        found = self.database.execute("SELECT json FROM events WHERE event = ?", [event]).fetchone()
        return msgspec.json.decode(found[0], type=EventRow) if found else None

    def _add_message(self, journal: str, line: bytes) -> None:
        message = decode(line)
        if message is None:
            return
        values = [message.id, message.time.isoformat(), message.type, message.event, line.decode(), journal]
        self.database.execute("INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?, ?, ?)", values)
        before = self.event(message.event) if message.event else None
        row = follow_event(before, message)
        if row and row != before:
            text = msgspec.json.encode(row).decode()
            columns = [row.event, row.time.isoformat(), row.kind, int(row.worth), text, journal]
            self.database.execute("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?)", columns)

    def _add_audit(self, journal: str, line: bytes) -> None:
        row = msgspec.json.decode(line, type=AuditRow)
        values = [row.id, row.time.isoformat(), line.decode(), journal]
        self.database.execute("INSERT OR IGNORE INTO audit VALUES (?, ?, ?, ?)", values)
