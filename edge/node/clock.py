"""The wall clock, which only labels things: every timeout and hold runs on the monotonic one."""

import time
from datetime import datetime

from edge.messages.base import utc_from_ns


def utc_now() -> datetime:
    return utc_from_ns(time.time_ns())
