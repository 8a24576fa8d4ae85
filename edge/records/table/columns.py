"""Decides which columns hold the three components and the time, and in what units."""

import re
from dataclasses import dataclass

import numpy as np

from edge.errors import InputError
from edge.records.errors import NotARecordError
from edge.records.formats import fields
from edge.records.options import ReadOptions
from edge.records.table import cells, stamps, titles
from edge.records.table.layout import Layout


@dataclass(frozen=True)
class Columns:
    axes: tuple[int, ...]
    time: int | None
    clock_period_s: int | None
    """Set if the time is text, such as 14:05:09.120."""
    marks: tuple[str, ...]
    """The decimal mark of each axis, and then of the time."""
    notes: tuple[str, ...]

    @property
    def used(self) -> tuple[int, ...]:
        return self.axes if self.time is None else (*self.axes, self.time)


def choose_columns(layout: Layout, options: ReadOptions) -> Columns:
    notes = []
    sets = titles.axis_sets(layout.titles)
    axes: tuple[int, ...]
    if options.columns:
        axes = tuple(_named(layout, name) for name in options.columns)
    elif sets:
        axes = sets[0]
        if len(sets) > 1:
            notes.append(f"of several sets of axes, {_list(layout, axes)} were read; --columns overrides")
    else:
        axes = _only_three(layout)
        notes.append(f"{_list(layout, axes)} were taken as x, y and z; --columns overrides")
    time = _time_column(layout, axes)
    clock = None if time is None else stamps.clock(_first(layout, time))
    used = axes if time is None else (*axes, time)
    return Columns(axes, time, clock.period_s if clock else None, _marks(layout, used), tuple(notes))


def stated_units_m_s2(layout: Layout, axes: tuple[int, ...]) -> list[float | None]:
    pattern = r"\b(?:units?|acc\w*)\b[^\n]{0,20}?(?:[:=,;\t(\[]|\bin )[\s\"]*([^\s,;\")\]]+)"
    above = {fields.unit_m_s2(word) for word in re.findall(pattern, layout.preamble, re.IGNORECASE)} - {None}
    common = above.pop() if len(above) == 1 else None
    return [titles.unit_m_s2(layout.title(axis)) or common for axis in axes]


def stated_rate_hz(layout: Layout) -> float | None:
    label = r"\b(?:sampl\w*[ _-]?(?:rate|freq\w*)|rate|odr|fs)(?:_hz)?\b"
    match = re.search(rf"{label}([^\d\n]{{0,12}})(\d+(?:[.,]\d+)?) *(\w*)", layout.preamble, re.IGNORECASE)
    if match is None or not re.search(r"(?<![a-z])(hz|sps)", match[0].lower()):
        return None
    return float(match[2].replace(",", ".")) or None


def _list(layout: Layout, columns: tuple[int, ...]) -> str:
    return ", ".join(layout.title(column) for column in columns)


def _first(layout: Layout, column: int) -> str:
    return next(filter(None, layout.column(column)), "")


def _named(layout: Layout, name: str) -> int:
    for key in (str.lower, lambda title: re.split(r" *[(\[]", title.lower())[0]):
        for column, title in enumerate(layout.titles):
            if key(title) == name.lower():
                return column
    if name.isdecimal() and 1 <= int(name) <= layout.width:
        return int(name) - 1
    known = _list(layout, tuple(range(min(layout.width, 20))))
    raise InputError(f"--columns names {name!r}, but the columns are {known}")


def _only_three(layout: Layout) -> tuple[int, ...]:
    if any(titles.OTHER_QUANTITY.search(" ".join(titles.words(title))) for title in layout.titles[1:]):
        raise NotARecordError("the table has no columns of acceleration; if it has, give --columns X,Y,Z")
    numeric = [column for column in range(layout.width) if cells.is_number(_first(layout, column))]
    values = [c for c in numeric if not titles.is_time(layout.title(c)) and not _rises(layout, c)]
    if len(values) == 3:
        return tuple(values)
    raise NotARecordError(
        f"the table has {len(values)} columns of values, and a record needs three components; "
        "name them with --columns X,Y,Z"
    )


def _steps(layout: Layout, column: int) -> list[float]:
    mark = cells.decimal_mark(layout.column(column)) or "."
    values = np.array([cells.value(cell, mark) for cell in layout.column(column)], dtype=np.float64)
    steps: list[float] = np.diff(values[np.isfinite(values)]).tolist()
    return steps


def _rises(layout: Layout, column: int) -> bool:
    steps = np.array(_steps(layout, column))
    return bool(len(steps) > 1 and np.mean(steps > 0) > 0.3 and np.mean(steps < 0) < 0.02)


def _time_column(layout: Layout, axes: tuple[int, ...]) -> int | None:
    """The finest of the columns that may be the time. A count of rows is the last resort."""
    ranked = []
    for column in set(range(layout.width)) - set(axes):
        title, first = layout.title(column), _first(layout, column)
        named, is_clock = titles.is_time(title), stamps.clock(first) is not None
        unnamed = not layout.titles or column == 0
        if is_clock or (cells.is_number(first) and (named or (unnamed and _rises(layout, column)))):
            counts = not is_clock and not named and np.median(_steps(layout, column)) == 1
            fineness = round(len(set(layout.column(column))) / len(layout.rows), 1)
            ranked.append((bool(counts), not (named or is_clock), -fineness, column))
    return min(ranked)[-1] if ranked else None


def _marks(layout: Layout, used: tuple[int, ...]) -> tuple[str, ...]:
    common = cells.decimal_mark(cell for column in used for cell in layout.column(column))
    marks = []
    for column in used:
        numbers = list(filter(cells.is_number, layout.column(column)))
        mark = cells.decimal_mark(numbers) or common
        with_comma = [cell for cell in numbers if "," in cell]
        if mark is None and 0 < len(with_comma) < len(numbers):
            raise InputError(
                f"{with_comma[0]!r} in {layout.title(column)} may have a decimal comma or a thousands mark; "
                "save the table without thousands marks"
            )
        marks.append(mark or ("," if with_comma else "."))
    return tuple(marks)
