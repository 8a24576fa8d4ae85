"""Files, wherever they lie: named, in folders, or inside zip and gzip archives."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

from edge.errors import InputError

MAX_NESTING = 3
MAX_MEMBERS = 20_000
MAX_UNPACKED_BYTES = 4 << 30
MAX_WHOLE_BYTES = 256 << 20
"""The limit on what has to be held in memory at once: an agency's text file, or an archive in an archive."""
HEAD_BYTES = 1 << 16
_GZIP = ""


@dataclass(frozen=True)
class Source:
    """One file. `members` leads into archives: a name for each zip, and an empty one for each gzip."""

    path: Path
    members: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ":".join([str(self.path), *filter(None, self.members)])

    @property
    def name(self) -> PurePosixPath:
        """The innermost name, with its folders."""
        name = PurePosixPath(self.path.as_posix())
        for member in self.members:
            if member != _GZIP:
                name = name / member.lstrip("/")
            elif name.suffix.lower() == ".gz":
                name = name.with_suffix("")
        return name

    def inside(self, member: str) -> "Source":
        return Source(self.path, (*self.members, member))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                file: IO[bytes] = stack.enter_context(self.path.open("rb"))
                for depth, member in enumerate(self.members):
                    if member == _GZIP:
                        file = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))
                    else:
                        archive = stack.enter_context(_zip(file, nested=depth > 0))
                        file = stack.enter_context(_member(archive, member))
                yield file
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise InputError(f"the archive is damaged ({error}); fetch or pack it again") from None
        except OSError as error:
            raise InputError(error.strerror or str(error)) from None

    def head(self) -> bytes:
        with self.open() as file:
            return file.read(HEAD_BYTES)

    def whole(self) -> bytes:
        with self.open() as file:
            return _whole(file)


class Allowance:
    """What one archive, with all those inside it, may still unpack to."""

    def __init__(self) -> None:
        self._members = MAX_MEMBERS
        self._bytes = MAX_UNPACKED_BYTES

    def spend(self, members: int, size_bytes: int) -> None:
        self._members -= members
        self._bytes -= size_bytes
        if self._members < 0 or self._bytes < 0:
            raise InputError(
                f"the archive holds more than {MAX_MEMBERS} files or {MAX_UNPACKED_BYTES >> 30} GiB; "
                "unpack it and name the folder"
            )


def unpack(source: Source, allowance: Allowance | None = None) -> list[Source]:
    """The files in an archive, at every depth; for any other file, that file."""
    magic = source.head()[:4]
    is_zip = magic in (b"PK\x03\x04", b"PK\x05\x06")
    if not is_zip and magic[:3] != b"\x1f\x8b\x08":
        return [source]
    if len(source.members) >= MAX_NESTING:
        raise InputError(f"archives are nested more than {MAX_NESTING} deep; unpack the outer one")
    allowance = allowance or Allowance()
    names = _zip_names(source, allowance) if is_zip else _gzip_names(source, allowance)
    if "[Content_Types].xml" in names or "META-INF/manifest.xml" in names:
        return [source]  # An office document, which is a zip only inside.
    if not names and not source.members:
        raise InputError("the archive is empty")
    return [found for name in names for found in unpack(source.inside(name), allowance)]


def files_under(folder: Path) -> list[Path]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path for path in paths if not _hidden(path.relative_to(folder).parts))


def _zip_names(source: Source, allowance: Allowance) -> list[str]:
    with source.open() as file, _zip(file, nested=bool(source.members)) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename and not entry.is_dir()]
    # zipfile reads no further than the declared sizes, so they can be trusted.
    allowance.spend(len(entries), sum(entry.file_size for entry in entries))
    return sorted({e.filename for e in entries if not _hidden(PurePosixPath(e.filename).parts)})


def _gzip_names(source: Source, allowance: Allowance) -> list[str]:
    with source.inside(_GZIP).open() as file:
        while data := file.read(1 << 20):
            allowance.spend(0, len(data))
    return [_GZIP]


def _hidden(parts: tuple[str, ...]) -> bool:
    return any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in parts)


def _zip(file: IO[bytes], *, nested: bool) -> zipfile.ZipFile:
    # A zip is read from its end, and seeking in a compressed stream starts it again each time.
    return zipfile.ZipFile(io.BytesIO(_whole(file)) if nested else file)


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except RuntimeError:
        raise InputError("the archive has a password or an unusual compression; unpack it first") from None


def _whole(file: IO[bytes]) -> bytes:
    data = bytearray()
    while part := file.read(1 << 20):
        data += part
        if len(data) > MAX_WHOLE_BYTES:
            raise InputError(f"the file is over {MAX_WHOLE_BYTES >> 20} MiB; split it, or use miniSEED")
    return bytes(data)
