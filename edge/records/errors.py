"""Files that are not records, which is no fault where they only lie among records."""

from edge.errors import InputError


class NotARecordError(InputError):
    """Passed over in a folder or an archive, and refused if the user named it."""


class CompanionError(NotARecordError):
    """Published beside a record, as its velocity or spectrum is: passed over even if named."""

    def __init__(self, holds: str) -> None:
        super().__init__(f"the file holds {holds}, not acceleration; name the record's acceleration files")
