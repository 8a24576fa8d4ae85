"""What people ask of the outputs. `by` says who or what asked, for the audit log."""

from dataclasses import dataclass

from edge.messages.base import Message

MAX_DRILL_S = 900.0
MAX_BYPASS_S = 86_400.0


@dataclass(frozen=True, kw_only=True)
class Drill:
    by: str
    duration_s: float = 60.0


@dataclass(frozen=True, kw_only=True)
class EndDrill:
    by: str


@dataclass(frozen=True, kw_only=True)
class Silence:
    by: str


@dataclass(frozen=True, kw_only=True)
class Reset:
    by: str
    latch: str
    button: bool = False
    """Only a wired input may set this."""


@dataclass(frozen=True, kw_only=True)
class Bypass:
    by: str
    output: str
    duration_s: float


@dataclass(frozen=True, kw_only=True)
class EndBypass:
    by: str
    output: str


@dataclass(frozen=True, kw_only=True)
class ContactTest:
    by: str
    outputs: tuple[str, ...]
    duration_s: float


Command = Drill | EndDrill | Silence | Reset | Bypass | EndBypass | ContactTest


@dataclass(frozen=True)
class Outcome:
    accepted: bool
    text: str
    """One line for whoever asked."""
    messages: list[Message]
