"""Finds the records in files, folders and archives."""

from collections.abc import Iterable
from pathlib import Path

from edge.errors import InputError
from edge.records.assemble import Part, build, group
from edge.records.formats import miniseed
from edge.records.options import ReadOptions
from edge.records.record import Record
from edge.records.source import Source, files_under, unpack


def find_records(
    paths: Iterable[str | Path], options: ReadOptions | None = None
) -> list[Record | InputError]:
    """Each record, or the error that stands in its place, in the order of the files."""
    options = options or ReadOptions()
    found: list[tuple[int, Record | InputError]] = []
    parts = []
    files = [file for path in map(Path, paths) for file in (files_under(path) if path.is_dir() else [path])]
    for order, file in enumerate(files):
        try:
            for source in unpack(Source(file)):
                if miniseed.recognises(source.head()):
                    parts += [Part(order, source, "miniSEED", trace) for trace in miniseed.scan(source)]
        except InputError as error:
            found.append((order, InputError(f"{file}: {error}")))
    for members in group(parts):
        first = min(members, key=lambda part: part.order)
        try:
            found.append((first.order, build(members, options)))
        except InputError as error:
            found.append((first.order, InputError(f"{first.source}: {error}")))
    return [item for _, item in sorted(found, key=lambda pair: pair[0])]


def read_records(paths: Iterable[str | Path], options: ReadOptions | None = None) -> list[Record]:
    """As `find_records`, but raises the first error."""
    records = []
    for item in find_records(paths, options):
        if isinstance(item, InputError):
            raise item
        records.append(item)
    return records


def read_record(paths: str | Path | Iterable[str | Path], options: ReadOptions | None = None) -> Record:
    """The one record in a file, or in a set of files."""
    records = read_records([paths] if isinstance(paths, str | Path) else paths, options)
    if len(records) != 1:
        raise InputError(f"expected one record but found {len(records)}; name the files of one")
    return records[0]
