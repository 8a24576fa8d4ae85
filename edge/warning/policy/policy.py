"""The action policy. It does no I/O and reads no clock: every call says what time it is."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import groupby

from edge.messages.base import Message, Stamper, utc_from_ns
from edge.messages.health import ActionState, OutputState
from edge.messages.outputs import ShadowReport
from edge.warning.policy import commands
from edge.warning.policy.desk import Desk
from edge.warning.policy.health import Health
from edge.warning.policy.journal import Journal
from edge.warning.policy.latches import Latches
from edge.warning.policy.memory import Memory, stopped_states
from edge.warning.policy.moment import Moment
from edge.warning.policy.run import Cause, Signal, State
from edge.warning.policy.shadow import Tally
from edge.warning.policy.state import SwitchingState
from edge.warning.policy.triggers import Triggers
from edge.warning.policy.wiring import Wiring

_RELEASED_BY = {commands.Silence: "silenced", commands.Reset: "reset", commands.Bypass: "bypassed"}


class Policy:
    """An output is on while any of its causes is, unless it is bypassed or that cause is silenced.

    Each call returns the messages that it gave rise to. What falls due between two calls is dealt with at
    the second, stamped with the time at which it fell due, so the messages do not depend on how often the
    policy is called. To switch on time, call `advance` at `deadline_ns`.
    """

    def __init__(self, wiring: Wiring, stamper: Stamper) -> None:
        self.deadline_ns: int | None = None
        self._wiring = wiring
        self._journal = Journal(stamper, shadow=wiring.shadow)
        self._triggers = Triggers(wiring, stamper.node)
        self._health = Health(wiring)
        self._latches = Latches(wiring, self._triggers, self._journal)
        self._desk = Desk(wiring, self._triggers, self._health, self._latches, self._journal)
        self._silenceable = {name for name in wiring.outputs if wiring.silenceable(name)}
        self._on: dict[str, Cause] = {}
        self._tally: Tally | None = None

    def follow(self, messages: Iterable[Message], until: datetime | None) -> list[Message]:
        """Replay: a detector's messages with the policy's merged in, on the data's own clock.

        `until` is the time of the newest sample. None means that the data have ended, and runs the holds out.
        """
        merged: list[Message] = []
        for time, group in groupby(messages, key=lambda message: message.time):
            now, batch = Moment.of_data(time), list(group)
            merged += [*self.advance(now), *batch, *self.handle(batch, now)]
        if until is not None:
            return merged + self.advance(Moment.of_data(until))
        while self.deadline_ns is not None:
            merged += self.advance(Moment(self.deadline_ns, utc_from_ns(self.deadline_ns)))
        return merged

    def start(self, memory: Memory, now: Moment, shadow: ShadowReport | None = None) -> list[Message]:
        """A live node begins from what it remembers. Its first states are those that it stopped with."""
        if self._wiring.shadow:
            self._tally = Tally((action.name for action in self._triggers.actions), shadow, now)
        else:
            self._latches.restore(memory, now)
        self._health.start(memory, now.steady_ns)
        return self._answer(now)

    def stop(self, now: Moment) -> list[Message]:
        self._catch_up(now)
        self._desk.stop(now)
        stopping = Cause(outputs=(), ending="")
        for name, on in stopped_states(self._wiring, self.memory()).items():
            if on != (name in self._on):
                cause = self._on.pop(name) if name in self._on else self._on.setdefault(name, stopping)
                self._journal.relay(now, name, on, "the node stopped", cause)
        return self._journal.take()

    def advance(self, now: Moment) -> list[Message]:
        self._catch_up(now)
        return self._journal.take()

    def handle(self, messages: Sequence[Message], now: Moment) -> list[Message]:
        """This node's own messages, taken together so that a summary and the next pick make no blip."""
        self._catch_up(now)
        for message in messages:
            self._triggers.hear(message, now.steady_ns)
        return self._answer(now)

    def peer(self, message: Message, now: Moment) -> list[Message]:
        self._catch_up(now)
        self._triggers.hear_peer(message, now)
        return self._answer(now)

    def peers_lost(self, now: Moment) -> list[Message]:
        self._catch_up(now)
        for name in self._wiring.peers:
            self._triggers.peers.note(name, False, now.steady_ns)
        return self._answer(now)

    def set_health(self, now: Moment, *, sensing: bool, outputs_work: bool = True) -> list[Message]:
        """`sensing` means armed on good data."""
        self._catch_up(now)
        self._health.set(sensing, outputs_work, now.steady_ns)
        return self._answer(now)

    def end_test(self, now: Moment) -> list[Message]:
        self._catch_up(now)
        for run in self._triggers.tests.values():
            run.signal(Signal.RELEASE)
        return self._answer(now, "test ended")

    def command(self, command: commands.Command, now: Moment) -> commands.Outcome:
        self._catch_up(now)
        accepted, text = self._desk.obey(command, self._causes(), now)
        return commands.Outcome(accepted, text, self._answer(now, _RELEASED_BY.get(type(command))))

    @property
    def shaking(self) -> bool:
        return self._triggers.shaking

    @property
    def testing(self) -> bool:
        """A drill, a contact test or a test earthquake is under way."""
        return bool(self._desk.until_ns) or any(run.on for run in self._triggers.tests.values())

    @property
    def bypassed(self) -> tuple[str, ...]:
        return tuple(self._desk.bypassed_until_ns)

    @property
    def unreachable_peers(self) -> tuple[str, ...]:
        return self._triggers.peers.unreachable

    def is_on(self, output: str) -> bool:
        return output in self._on

    def is_really_on(self, output: str) -> bool:
        """On, and neither for a drill or a test nor in shadow mode."""
        return output in self._on and not self._on[output].test and not self._wiring.shadow

    def memory(self) -> Memory:
        runs = (run for run in self._triggers.real.values() if run.on and not run.latches)
        held = {name for cause in (*runs, *self._health.holding()) for name in cause.outputs}
        return Memory(
            latches=tuple(self._latches.by_name.values()),
            held=tuple(
                name
                for name, output in self._wiring.outputs.items()
                if name in held and name in self._on and output.when_stopped != "off"
            ),
        )

    def state(self, now: Moment) -> SwitchingState:
        def left_s(until_ns: int | None) -> float | None:
            return None if until_ns is None else max(0, until_ns - now.steady_ns) / 1e9

        desk, causes = self._desk, self._causes()
        return SwitchingState(
            outputs=tuple(
                OutputState(name=n, on=n in self._on, bypass_left_s=left_s(desk.bypassed_until_ns.get(n)))
                for n in self._wiring.outputs
            ),
            actions=tuple(self._action_state(action.name, causes) for action in self._wiring.actions),
            latches=tuple(self._latches.by_name.values()),
            drill_left_s=left_s(desk.until_ns[desk.drill]) if desk.drill else None,
            shadow=self._tally.report(now) if self._tally else None,
        )

    def _action_state(self, name: str, causes: list[Cause]) -> ActionState:
        own = [cause for cause in causes if cause.action_name == name]
        return ActionState(
            name=name,
            active=bool(own),
            latched=name in self._latches.by_name,
            silenced=bool(own) and all(c.muted and self._silenceable.intersection(c.outputs) for c in own),
        )

    def _causes(self) -> list[Cause]:
        """Whatever wants an output on, the real before the tests."""
        real = [run for run in self._triggers.real.values() if run.state is not State.IDLE]
        tests = [run for run in self._triggers.tests.values() if run.state is not State.IDLE]
        return [*real, *self._health.causes(), *self._desk.until_ns, *tests]

    def _catch_up(self, now: Moment) -> None:
        while self.deadline_ns is not None and self.deadline_ns <= now.steady_ns:
            self._settle(now.at(self.deadline_ns))

    def _answer(self, now: Moment, released_by: str | None = None) -> list[Message]:
        self._settle(now, released_by)
        return self._journal.take()

    def _settle(self, now: Moment, released_by: str | None = None) -> None:
        self._triggers.settle(self._health.sensing, now.steady_ns)
        self._health.settle(now.steady_ns)
        self._latches.settle(self._health, now)
        self._desk.settle(now)
        self._switch(now, released_by)
        if self._tally:
            self._count(self._tally, now)
        deadlines = (*self._triggers.deadlines_ns(), *self._health.deadlines_ns(), *self._desk.deadlines_ns())
        self.deadline_ns = min((ns for ns in deadlines if ns is not None), default=None)

    def _switch(self, now: Moment, released_by: str | None) -> None:
        wanted: dict[str, Cause] = {}
        for cause in self._causes():
            for name in cause.outputs:
                if name not in self._desk.bypassed_until_ns and not (
                    cause.muted and name in self._silenceable
                ):
                    wanted.setdefault(name, cause)
        for name in self._wiring.outputs:
            before, after = self._on.get(name), wanted.get(name)
            if after and (before is None or (before.test and not after.test)):
                self._journal.relay(now, name, True, after.reason, after)
            elif before and after is None:
                self._journal.relay(now, name, False, released_by or before.ending, before)
        self._on = wanted

    def _count(self, tally: Tally, now: Moment) -> None:
        runs = {name: run for name, run in self._triggers.real.items() if run.on}
        causes: dict[str, Cause] = {**self._health.fault_trips, **runs}
        for name in tally.update(causes, self._health.sensing, now):
            detail = f"would have tripped: {causes[name].reason}"
            self._journal.audit(now, "shadow-trip", name, "node", detail, event=causes[name].event)
