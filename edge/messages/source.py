"""What a node measures for the bulletin once an earthquake is over."""

import msgspec


class SourceMeasures(msgspec.Struct, frozen=True, kw_only=True):
    wood_anderson_mm: float | None = None
