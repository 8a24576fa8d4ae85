"""One record through a fresh detector and, if a site is given, through its actions. No output is touched."""

import hashlib
from collections.abc import Iterator
from itertools import chain

from edge.messages.base import Message, Stamper, utc_from_ns
from edge.records.record import Record
from edge.records.resample import within_detector_rates
from edge.warning.detector import Detector
from edge.warning.policy.policy import Policy
from edge.warning.policy.wiring import Wiring
from edge.warning.profile import Profile
from firmware_io.block import Block

_SAMPLES_IN_ID = 16


def replay(
    record: Record, profile: Profile, *, node: str | None = None, wiring: Wiring | None = None, copy: int = 0
) -> Iterator[Message]:
    """What a node would have said. `copy` keeps the ids apart where one record is given more than once."""
    record = within_detector_rates(record)
    blocks = record.blocks()
    first = next(blocks)
    node, run_id = node or record.station or "replay", _run_id(record, first, copy)
    detector = Detector(
        rate_hz=record.rate_hz,
        profile=profile,
        stamper=Stamper(node, run_id),
        full_scale_m_s2=record.full_scale_m_s2,
    )
    # A stamper of its own, so that the detector's ids do not depend on where the blocks end.
    policy = Policy(wiring, Stamper(node, f"{run_id}r")) if wiring else None
    for block in chain([first], blocks):
        messages = detector.feed(block)
        yield from policy.follow(messages, utc_from_ns(block.utc_ns(len(block) - 1))) if policy else messages
    yield from policy.follow(detector.finish(), None) if policy else detector.finish()


def _run_id(record: Record, first: Block, copy: int) -> str:
    """The same wherever the file lies and however early the record ends."""
    identity = repr((record.name, record.network, record.station, record.sensor, record.start_utc_ns, copy))
    return hashlib.sha256(identity.encode() + first.accel_m_s2[:_SAMPLES_IN_ID].tobytes()).hexdigest()[:12]
