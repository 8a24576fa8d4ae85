"""What a node measures for the regional node while an earthquake is under way."""

from datetime import datetime

import msgspec


class Phases(msgspec.Struct, frozen=True, kw_only=True):
    """`pd3` is the peak of the three-component displacement modulus. A window's value is null until it ends."""

    s_onset: datetime | None = None
    pd3_2p_cm: float | None = None
    pd3_4p_cm: float | None = None
    pd3_2s_cm: float | None = None
    pd3_noise_cm: float | None = None
    iv2_p_cm2_s: float | None = None
    """IV2 on the vertical from the onset to S, or to now while S has not come."""
