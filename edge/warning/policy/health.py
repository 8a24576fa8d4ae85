"""What the node's health switches: healthy contacts, trips on a fault, and outputs on at a start."""

from edge.warning.policy.memory import Memory
from edge.warning.policy.moment import to_ns
from edge.warning.policy.run import Cause
from edge.warning.policy.settings import ActionSettings
from edge.warning.policy.wiring import Wiring

# Opening the sensor and arming take a few seconds, and a restart must not look like a fault.
START_GRACE_NS = to_ns(15)
FAULT_REASON = "the node has a fault"


class Health:
    def __init__(self, wiring: Wiring) -> None:
        self.sensing = False
        """Armed on good data."""
        self.outputs_work = True
        self.fault_trips: dict[str, Cause] = {}
        self._wiring = wiring
        self._blind_since_ns: int | None = None
        self._contacts = [
            Cause(outputs=a.outputs, reason="healthy", ending="not healthy", action_name=a.name)
            for a in wiring.actions
            if a.when == "healthy"
        ]
        # Each ends once the node has been sensing for its hold, by when shaking would have tripped it anew.
        self._carried: dict[Cause, int] = {}
        self._sensing_since_ns: int | None = None

    def start(self, memory: Memory, now_ns: int) -> None:
        self._blind_since_ns = now_ns + START_GRACE_NS
        for name, output in self._wiring.outputs.items():
            if name in memory.held and output.when_stopped != "off":
                holds_s = [a.holds_for_s for a in self._wiring.actions_of(name) if not a.latch]
                cause = Cause(outputs=(name,), reason="on before the restart", ending="hold ended")
                self._carried[cause] = to_ns(max(holds_s, default=0))
            elif output.when_stopped == "on":
                self._carried[Cause(outputs=(name,), reason="safe state until armed", ending="armed")] = 0

    def set(self, sensing: bool, outputs_work: bool, now_ns: int) -> None:
        if sensing != self.sensing:
            self._sensing_since_ns, self._blind_since_ns = (now_ns, None) if sensing else (None, now_ns)
            self.fault_trips.clear()
        self.sensing, self.outputs_work = sensing, outputs_work

    def causes(self) -> list[Cause]:
        contacts = self._contacts if self.sensing and self.outputs_work else []
        return [*self.fault_trips.values(), *self._carried, *contacts]

    def holding(self) -> list[Cause]:
        """The causes that another restart must carry over."""
        return [*self.fault_trips.values(), *(cause for cause, hold_ns in self._carried.items() if hold_ns)]

    def deadlines_ns(self) -> list[int]:
        return [*(deadline_ns for _, deadline_ns in self._due_trips()), *self._carried_until_ns().values()]

    def settle(self, now_ns: int) -> None:
        for action, deadline_ns in self._due_trips():
            if deadline_ns <= now_ns:
                self.fault_trips[action.name] = Cause(
                    outputs=action.outputs,
                    reason=FAULT_REASON,
                    ending="fault cleared",
                    action_name=action.name,
                )
        for cause, deadline_ns in self._carried_until_ns().items():
            if deadline_ns <= now_ns:
                del self._carried[cause]

    def _due_trips(self) -> list[tuple[ActionSettings, int]]:
        if self._blind_since_ns is None:
            return []
        waiting = (a for a in self._wiring.actions if a.trip_on_fault and a.name not in self.fault_trips)
        return [(action, self._blind_since_ns + to_ns(action.fault_delay_s)) for action in waiting]

    def _carried_until_ns(self) -> dict[Cause, int]:
        if self._sensing_since_ns is None:
            return {}
        return {cause: self._sensing_since_ns + hold_ns for cause, hold_ns in self._carried.items()}
