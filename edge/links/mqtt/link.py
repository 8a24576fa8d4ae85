"""The node's voice and ears on MQTT, kept connected by a thread of its own."""

import logging
import math
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from paho.mqtt.client import Client, MQTTMessage

from edge.links.link import CLOSE_S, Site, lifetime_s
from edge.links.mqtt.client import explain, make_client, topic
from edge.links.mqtt.outbox import Outbox
from edge.links.mqtt.parcel import Lane, Parcel
from edge.links.mqtt.session import Session
from edge.links.mqtt.spool import Spool
from edge.links.settings import MqttSettings
from edge.messages.base import Message
from edge.messages.codec import MessageError, decode, encode
from edge.messages.health import Fault

log = logging.getLogger(__name__)

LANES = {
    "alarm": Lane.URGENT,
    "origin": Lane.URGENT,
    "cancellation": Lane.URGENT,
    "status": Lane.RETAINED,
    "summary": Lane.KEPT,
    "bulletin": Lane.KEPT,
}
LIFETIME_S = 30.0
LIFETIMES_S = {"estimate": 5.0, "impact": 5.0, "relay": 10.0}
RETRY_S = (0.2, 0.5, 1.0, 1.0, 2.0)
STEADY_S = 10.0


class Subscription(NamedTuple):
    """`node` may be `+`, for every node of the network."""

    node: str
    type: str
    qos: int = 1


class Received(NamedTuple):
    message: Message
    node: str
    retained: bool


class MqttLink:
    """`offline` makes the will and a clean stop's last word. It and `deliver` run on the link's thread."""

    def __init__(
        self,
        settings: MqttSettings,
        site: Site,
        *,
        state_dir: Path | None = None,
        offline: Callable[[], Message] | None = None,
        subscriptions: Sequence[Subscription] = (),
        deliver: Callable[[Received], None] | None = None,
    ) -> None:
        self._settings = settings
        self._site = site
        self._offline = offline
        self._filters = [(topic(site.network, s.node, s.type), s.qos) for s in subscriptions]
        self._deliver = deliver
        self._new_client()  # A password or certificate that cannot be read stops start-up.
        self._order = count()
        self._bell, self._bell_pull = socket.socketpair()
        self._bell_pull.setblocking(False)
        self._spool = Spool(state_dir / "outbox" if state_dir else None, self._ring)
        self._outbox = Outbox(self._spool)
        self._session: Session | None = None
        self._problem: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    @property
    def connected(self) -> bool:
        session = self._session
        return session is not None and session.connected

    def publish(self, message: Message) -> None:
        self._outbox.put(self._parcel(message))
        self._ring()

    def faults(self) -> list[Fault]:
        session, problem, disk = self._session, self._problem, self._spool.problem
        faults = [Fault(code="mqtt-down", detail=problem)] if problem else []
        if session and (refused := session.refused.copy()):
            topics = ", ".join(f"{name} ({reason})" for name, reason in sorted(refused.items()))
            faults.append(
                Fault(code="mqtt-refused", detail=f"the MQTT broker refuses {topics}; check its rules")
            )
        if disk:
            faults.append(Fault(code="mqtt-outbox", detail=disk))
        return faults

    def close(self) -> None:
        self._closing.set()
        self._ring()
        self._thread.join(CLOSE_S / 2 if self.connected else 0.05)
        self._spool.close(CLOSE_S / 2)

    def _parcel(self, message: Message) -> Parcel:
        kind, now_s, expires_in_s = message.type, time.monotonic(), lifetime_s(message)
        lane = LANES.get(kind, Lane.LIVE)
        if expires_in_s is not None:
            life_s = expires_in_s
        else:
            life_s = math.inf if lane in (Lane.KEPT, Lane.RETAINED) else LIFETIMES_S.get(kind, LIFETIME_S)
        return Parcel(
            topic(self._site.network, self._site.node, kind),
            encode(message),
            lane,
            order=next(self._order),
            queued_s=now_s,
            deadline_s=now_s + life_s,
            harmful_late=expires_in_s is not None or kind == "relay",
        )

    def _ring(self) -> None:
        with suppress(OSError):  # Full of earlier rings, or closed.
            self._bell_pull.send(b"\0")

    def _new_client(self) -> Client:
        return make_client(self._settings, f"primawave.{self._site.network}.{self._site.node}")

    def _run(self) -> None:
        failures = 0
        with self._bell, self._bell_pull:
            while not self._closing.is_set():
                began_s = time.monotonic()
                try:
                    self._converse()
                except Exception as error:  # noqa: BLE001 (whatever it was, it is reported and the link lives)
                    self._problem = explain(error, self._settings)
                    failures = 0 if time.monotonic() - began_s > STEADY_S else failures
                    self._closing.wait(RETRY_S[min(failures, len(RETRY_S) - 1)])
                    failures += 1

    def _converse(self) -> None:
        client = self._new_client()
        if self._offline:
            will = self._parcel(self._offline())
            client.will_set(will.topic, will.payload, qos=1, retain=True)
        session = self._session = Session(client, self._settings, self._outbox, self._filters, self._receive)
        cleanly = False
        try:
            session.open()
            while not self._closing.is_set():
                session.step(self._bell)
                if session.connected:
                    self._problem = None
            if session.connected:
                self._say_goodbye(session)
                cleanly = True
        finally:
            session.end(cleanly=cleanly)

    def _say_goodbye(self, session: Session) -> None:
        if self._offline:
            self._outbox.put(self._parcel(self._offline()))
        self._ring()
        session.step(self._bell)
        while session.owed_an_answer:
            session.step(self._bell)

    def _receive(self, packet: MQTTMessage) -> None:
        try:
            message = decode(bytes(packet.payload))
        except MessageError as error:
            log.debug("ignored a message on %s: %s", packet.topic, error)
            return
        # The broker's access rules vouch for the topic alone, so a message must agree with its topic.
        if (
            self._deliver
            and message
            and packet.topic == topic(self._site.network, message.node, message.type)
        ):
            try:
                self._deliver(Received(message, message.node, bool(packet.retain)))
            except Exception:
                # A retained message would otherwise end every connection as soon as it began.
                log.exception("failed on a message from %s", packet.topic)
