"""Replays many records, on all cores, and hands back what each has to show in their order."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from edge.errors import InputError
from edge.messages.base import Message
from edge.messages.codec import encode
from edge.messages.onsite import Summary
from edge.node.config import Config
from edge.records.record import Record
from edge.records.units import BEYOND_ANY_EARTHQUAKE_CM_S2, WRONG_UNIT_NOTE
from edge.study.evaluation.parallel import core_count, parallel_map
from edge.study.replay.account import account
from edge.study.replay.engine import replay
from edge.study.replay.reports import episodes
from edge.warning.profile import Profile

_RECORDS_A_CORE = 32
"""So many are replayed before their output is handed back, which bounds the memory that it takes."""


@dataclass(frozen=True)
class Request:
    profile: Profile
    config: Config | None = None
    as_json: bool = False
    reports: bool = False
    language: str = "en"


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Page:
    record_name: str
    html: str


Output = str | Note | Page | InputError


def replay_all(found: Sequence[Record | InputError], request: Request, jobs: int | None) -> Iterator[Output]:
    tasks = []
    copies: Counter[str] = Counter()
    for item in found:
        name = item.name if isinstance(item, Record) else ""
        tasks.append((item, copies[name]))
        copies[name] += 1
    jobs = min(jobs or core_count(), len(tasks))
    if jobs <= 1:
        for task in tasks:
            yield from _outputs(request, *task)
        return
    for first in range(0, len(tasks), _RECORDS_A_CORE * jobs):
        batch = tasks[first : first + _RECORDS_A_CORE * jobs]
        for outputs in parallel_map(partial(_collected, request), batch, title=None, jobs=jobs):
            yield from outputs


def _collected(request: Request, task: tuple[Record | InputError, int]) -> list[Output]:
    return list(_outputs(request, *task))


def _outputs(request: Request, record: Record | InputError, copy: int) -> Iterator[Output]:
    if isinstance(record, InputError):
        yield record
        return
    config = request.config
    notes = list(record.notes)
    try:
        messages: Iterable[Message] = replay(
            record,
            request.profile,
            node=config.node.id if config else None,
            wiring=config.wiring if config else None,
            copy=copy,
        )
        messages = _noting_a_wrong_unit(messages, notes)
        if request.reports:
            messages = list(messages)
        if request.as_json:
            yield from (encode(message, record=record.name).decode() for message in messages)
        else:
            yield from account(record, messages)
        yield from (Note(f"{record.where}: {note}") for note in notes)
        if request.reports:
            yield from _pages(request, record, list(messages))
    except InputError as error:
        yield error


def _noting_a_wrong_unit(messages: Iterable[Message], notes: list[str]) -> Iterator[Message]:
    for message in messages:
        absurd = isinstance(message, Summary) and message.observed.pga_cm_s2 > BEYOND_ANY_EARTHQUAKE_CM_S2
        if absurd and WRONG_UNIT_NOTE not in notes:
            notes.append(WRONG_UNIT_NOTE)
        yield message


def _pages(request: Request, record: Record, messages: list[Message]) -> Iterator[Page]:
    from edge.web.report.page import render_report

    node = request.config.node if request.config else None
    for story in episodes(messages):
        html = render_report(
            record,
            story,
            site=(node.name or node.id) if node else None,
            damage_pgv_cm_s=request.profile.damage_pgv_cm_s,
            language=request.language,
            replayed=True,
        )
        yield Page(record.name, html)
