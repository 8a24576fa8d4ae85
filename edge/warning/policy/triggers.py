"""From what the detector and the peers say to the state of each action."""

from edge.messages.base import Message
from edge.messages.health import Status
from edge.messages.onsite import Alarm, Dismissed, Estimate, Pick, Summary
from edge.warning.policy.conditions import reason_to_trip
from edge.warning.policy.moment import Moment, to_ns
from edge.warning.policy.run import SAME_SHAKING_NS, Run, State
from edge.warning.policy.settings import ActionSettings
from edge.warning.policy.votes import Ballot, Peers
from edge.warning.policy.wiring import Wiring

# Strong shaking takes about this long to travel 600 km.
LONGEST_WAIT_S = 180.0


class Triggers:
    def __init__(self, wiring: Wiring, node: str) -> None:
        self.actions = [action for action in wiring.actions if action.when != "healthy"]
        self.real = {a.name: _run(a, a.outputs, latches=a.latch and not wiring.shadow) for a in self.actions}
        self.tests = {
            a.name: _run(a, tuple(name for name in a.outputs if wiring.outputs[name].in_tests), test=True)
            for a in self.actions
        }
        self.peers = Peers(wiring.peers)
        self.earthquake = False
        """Set by a real alarm or trip, for whoever must make way; they clear it."""
        self._node = node
        self._ballots = {a.name: Ballot(a.vote, node) for a in self.actions if a.vote}
        # The ground is followed like an action that any earthquake trips and that drives nothing.
        self._ground = Run(outputs=(), ending="", hold_s=SAME_SHAKING_NS / 1e9)
        self._real_runs = [self._ground, *self.real.values()]
        self._runs = [*self._real_runs, *self.tests.values()]

    @property
    def shaking(self) -> bool:
        """An earthquake is under way here, or has been announced and is still to come."""
        return any(run.state is State.SHAKING for run in self._real_runs)

    def deadlines_ns(self) -> list[int | None]:
        return [self.peers.deadline_ns, *(run.deadline_ns for run in self._runs)]

    def hear(self, message: Message, now_ns: int) -> None:
        runs = self.tests.values() if message.test else self._real_runs
        if isinstance(message, Pick):
            for run in runs:
                run.picked(now_ns)
        elif isinstance(message, Summary | Dismissed):
            for run in runs:
                run.shaking_ended(now_ns)
            self._withdraw(self._node, message)
        elif isinstance(message, Alarm) or (isinstance(message, Estimate) and message.suspect is None):
            for run in runs:
                run.shaking_goes_on(now_ns)
            self._judge(message, now_ns)

    def hear_peer(self, message: Message, now: Moment) -> None:
        if isinstance(message, Status):
            self.peers.note(message.node, message.protecting, now.steady_ns)
        self._withdraw(message.node, message)
        # Every node gets the same regional origin, so a regional alarm is no second opinion.
        local = isinstance(message, Estimate) or (isinstance(message, Alarm) and message.basis != "regional")
        if message.test or not local:
            return
        for action in self.actions:
            if action.vote is None or message.node not in action.vote.peers:
                continue
            # A backlog or a wrong clock: either way this peer's votes cannot be counted, nor waited for.
            timely = abs((now.utc - message.time).total_seconds()) <= action.vote.window_s
            self.peers.note(message.node, timely, now.steady_ns)
            if timely and reason_to_trip(action, message):
                self._ballots[action.name].cast(message.node, message.event, now.steady_ns)

    def settle(self, sensing: bool, now_ns: int) -> None:
        self.peers.expire(now_ns)
        for name, ballot in self._ballots.items():
            if reason := ballot.decide(self.peers.reachable, sensing, now_ns):
                self.earthquake = True
                for run in (self._ground, self.real[name]):
                    run.trip(reason, ballot.event, now_ns, expected_for_ns=ballot.expected_for_ns(now_ns))
        for run in self._runs:
            run.expire(now_ns)

    def _judge(self, message: Alarm | Estimate, now_ns: int) -> None:
        wait_ns = _wait_ns(message)
        if not message.test:
            self._ground.trip("shaking", message.event, now_ns, expected_for_ns=wait_ns)
            self.earthquake |= isinstance(message, Alarm)
        for action in self.actions:
            reason = reason_to_trip(action, message)
            if reason is None:
                continue
            if message.test:
                self.tests[action.name].trip(
                    f"test: {reason}", message.event, now_ns, expected_for_ns=wait_ns
                )
            elif action.vote:
                self._ballots[action.name].cast(self._node, message.event, now_ns, expected_for_ns=wait_ns)
            else:
                self.earthquake = True
                self.real[action.name].trip(reason, message.event, now_ns, expected_for_ns=wait_ns)

    def _withdraw(self, node: str, message: Message) -> None:
        if isinstance(message, Dismissed) and not message.test:
            for ballot in self._ballots.values():
                ballot.withdraw(node, message.event)


def _run(
    action: ActionSettings, outputs: tuple[str, ...], *, test: bool = False, latches: bool = False
) -> Run:
    return Run(
        outputs=outputs,
        ending="hold ended",
        action_name=action.name,
        test=test,
        hold_s=action.holds_for_s,
        latches=latches,
    )


def _wait_ns(message: Message) -> int:
    """No summary follows a regional alarm: its shaking is taken to last until it is due and has expired."""
    if not isinstance(message, Alarm) or message.basis != "regional":
        return 0
    until = max(message.expires, message.arrival or message.expires)
    return to_ns(min(max((until - message.time).total_seconds(), 0.0), LONGEST_WAIT_S))
