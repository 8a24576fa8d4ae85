"""The nodes that an operator has excluded, kept across restarts."""

from pathlib import Path

import msgspec

from edge.errors import InputError
from edge.links.files import write_whole
from edge.messages.regional import Exclusion

FORMAT = 1


class _Head(msgspec.Struct):
    format: int


class _File(_Head):
    exclusions: list[Exclusion]


class Exclusions:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "exclusions.json"
        self.standing = {exclusion.station: exclusion for exclusion in self._read()}

    def apply(self, exclusion: Exclusion) -> None:
        """Raises OSError if it cannot be saved; it then holds until the next start."""
        standing = {name: kept for name, kept in self.standing.items() if name != exclusion.station}
        self.standing = standing | ({exclusion.station: exclusion} if exclusion.excluded else {})
        write_whole(self._path, msgspec.json.encode(_File(FORMAT, list(self.standing.values()))))

    def _read(self) -> list[Exclusion]:
        try:
            data = self._path.read_bytes()
            if (found := msgspec.json.decode(data, type=_Head).format) > FORMAT:
                raise InputError(
                    f"{self._path} is in format {found}, but this release reads up to {FORMAT}; "
                    "upgrade primawave"
                )
            return msgspec.json.decode(data, type=_File).exclusions
        except FileNotFoundError:
            return []
        except msgspec.DecodeError as error:
            raise InputError(
                f"{self._path} is damaged ({error}); remove it, and exclude those nodes again on the page"
            ) from None
