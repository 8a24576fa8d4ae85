"""The base of every table in a configuration file."""

import msgspec


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Immutable, and refuses unknown keys. `__post_init__` raises ValueError for what types cannot say."""
