"""A snapshot of the policy, for `status`."""

from dataclasses import dataclass

from edge.messages.health import ActionState, OutputState
from edge.messages.outputs import Latch, ShadowReport


@dataclass(frozen=True, kw_only=True)
class SwitchingState:
    outputs: tuple[OutputState, ...]
    actions: tuple[ActionState, ...]
    latches: tuple[Latch, ...]
    drill_left_s: float | None
    shadow: ShadowReport | None
