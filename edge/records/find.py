"""Finds the records in files, folders and archives."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from edge.errors import InputError
from edge.records import stationxml
from edge.records.assemble import Part, as_named, build, group, without_spares
from edge.records.errors import CompanionError, NotARecordError
from edge.records.identify import identify
from edge.records.options import ReadOptions
from edge.records.record import Record
from edge.records.source import Source, files_under, unpack


def find_records(
    paths: Iterable[str | Path],
    options: ReadOptions | None = None,
    passed_over: Callable[[str], object] | None = None,
) -> list[Record | InputError]:
    """Each record, or the error that stands in its place, in the order of the files.

    `passed_over` is told of each file in a folder or an archive that is no record.
    """
    search = _Search(options or ReadOptions())
    for path in paths:
        search.add(Path(path))
    found = search.results()
    if not found:
        return list(search.companions[:1])
    if passed_over:
        for line in search.passed_over:
            passed_over(line)
    return found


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


class _Search:
    def __init__(self, options: ReadOptions) -> None:
        self.passed_over: list[str] = []
        self.companions: list[InputError] = []
        self._options = options
        self._order = count()
        self._seen: set[Path] = set()
        self._found: list[tuple[int, Record | InputError]] = []
        self._parts: list[Part] = []
        self._inventory = stationxml.Inventory()
        self._beside: dict[Path, stationxml.Inventory] = {}

    def add(self, path: Path) -> None:
        """Refuses the path if nothing in it is a record or belongs with one."""
        files = files_under(path) if path.is_dir() else [path]
        strays = []
        useful = False
        for source in (source for file in files for source in self._sources(file)):
            try:
                self._read(source)
            except CompanionError as error:
                self.companions.append(InputError(f"{source}: {error}"))
            except NotARecordError as error:
                strays.append(f"{source}: {error}")
                continue
            except InputError as error:
                self._refuse(f"{source}: {error}")
            useful = True
        if useful:
            self.passed_over += strays
        elif len(strays) > 1:
            self._refuse(f"{path}: none of its {len(strays)} files is a record; for one, {strays[0]}")
        elif strays or not files:
            self._refuse(strays[0] if strays else f"{path}: the folder is empty, or holds only notes")

    def results(self) -> list[Record | InputError]:
        names = self._options.columns or ()
        parts = [as_named(part, names) for part in map(self._described, self._parts) if part]
        for members, notes in without_spares(list(group(parts))):
            first = min(members, key=lambda part: part.order)
            try:
                self._found.append((first.order, build(members, self._options, notes)))
            except InputError as error:
                self._found.append((first.order, InputError(f"{first.source}: {error}")))
        return [item for _, item in sorted(self._found, key=lambda pair: pair[0])]

    def _refuse(self, line: str) -> None:
        self._found.append((next(self._order), InputError(line)))

    def _sources(self, file: Path) -> list[Source]:
        real = file.resolve()
        if real in self._seen:
            return []
        self._seen.add(real)
        try:
            return unpack(Source(file))
        except InputError as error:
            self._refuse(f"{file}: {error}")
            return []

    def _read(self, source: Source) -> None:
        head = source.head()
        if stationxml.recognises(head):
            self._inventory.add(source)
            raise CompanionError("a description of stations")
        result = identify(source, head, self._options)
        if isinstance(result, Record):
            self._found.append((next(self._order), result))
        else:
            self._parts += [Part(next(self._order), source, result[0], trace) for trace in result[1]]

    def _described(self, part: Part) -> Part | None:
        """With what StationXML says of it: a file that was named, or else one that lies beside it."""
        if part.trace.seed_code is None:
            return part
        try:
            trace = self._inventory.describe(part.trace)
            if trace is None and part.trace.scale_m_s2 is None and self._options.scale_m_s2 is None:
                trace = self._inventory_beside(part.source.path.parent).describe(part.trace)
                note = "its scale comes from the StationXML in the same folder"
                trace = trace and replace(trace, notes=(*trace.notes, note))
        except CompanionError as error:
            self.companions.append(InputError(f"{part.source}: {error}"))
            return None
        return replace(part, trace=trace) if trace else part

    def _inventory_beside(self, folder: Path) -> stationxml.Inventory:
        if folder not in self._beside:
            self._beside[folder] = stationxml.Inventory()
            for source in map(Source, sorted(folder.glob("*.[xX][mM][lL]"))):
                with suppress(InputError):
                    if stationxml.recognises(source.head()):
                        self._beside[folder].add(source)
        return self._beside[folder]
