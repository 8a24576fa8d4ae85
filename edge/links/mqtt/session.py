"""One connection to the broker, from CONNECT to its end.

paho is driven from here rather than by its own thread, and each connection has a new client. paho's queue
is thus never a place where an alarm can wait and go stale, and no failure in it outlasts a connection.
"""

import math
import select
import socket
import ssl
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edge.links.mqtt.client import BrokerError, refusal
from edge.links.mqtt.outbox import Outbox
from edge.links.mqtt.parcel import Lane, Parcel
from edge.links.settings import MqttSettings

ALIVE_S = 0.3
"""A broker heard from this recently is taken to be reading. In an earthquake, estimates keep it so."""
MAX_IN_FLIGHT = 20
REFUSED_RETRY_S = 30.0
SLOWEST_UPLINK_BYTES_S = 4000


class Session:
    def __init__(
        self,
        client: Client,
        settings: MqttSettings,
        outbox: Outbox,
        filters: Sequence[tuple[str, int]],
        receive: Callable[[MQTTMessage], None],
    ) -> None:
        self.connected = False
        self.refused: dict[str, str] = {}
        """The broker's reason, for each topic that it last refused."""
        self._client = client
        self._settings = settings
        self._outbox = outbox
        self._filters = list(filters)
        self._in_flight: dict[int, Parcel] = {}
        self._window = MAX_IN_FLIGHT
        self._max_bytes = math.inf
        self._knocking = False
        self._heard_s = self._asked_s = 0.0
        self._failure: BrokerError | None = None
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_publish = self._on_publish
        client.on_message = lambda _client, _data, message: receive(message)

    def open(self) -> None:
        self._client.connect(*self._settings.address, keepalive=self._settings.keepalive_s)
        self._asked_s = time.monotonic()

    @property
    def owed_an_answer(self) -> bool:
        return not self.connected or self._knocking or bool(self._in_flight)

    def step(self, bell: socket.socket) -> None:
        """Waits for the broker or the bell, reads, and sends what is due. Raises if the link is lost."""
        client, link = self._client, self._client.socket()
        if link is None:
            raise BrokerError("the connection was lost")
        buffered = isinstance(link, ssl.SSLSocket) and link.pending() > 0
        wait_s = 0.1 if self.owed_an_answer else self._settings.keepalive_s / 4
        writing = [link] if client.want_write() else []
        readable, writable, _ = select.select([link, bell], writing, [], 0 if buffered else wait_s)
        if bell in readable:
            bell.recv(4096)
        if buffered or link in readable:
            self._heard_s = time.monotonic()
            self._check(client.loop_read())
        if writable:
            self._check(client.loop_write())
        self._check(client.loop_misc())
        self._check_answers()
        while self.connected and not client.want_write() and self._send_next():
            pass

    def end(self, *, cleanly: bool) -> None:
        self.connected = False
        self._outbox.connection_lost(self._in_flight.values())
        link: Any = self._client.socket()
        if link is not None:
            with suppress(OSError):
                if cleanly:
                    self._client.disconnect()
                else:
                    # A reset discards what the kernel has yet to deliver, which would arrive stale.
                    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                link.close()

    def _check(self, status: int) -> None:
        if self._failure:
            raise self._failure
        if status:
            raise BrokerError(
                "the connection was lost" if self.connected else "it hung up; check tls and port"
            )

    def _check_answers(self) -> None:
        if self.owed_an_answer:
            upload_s = (
                sum(len(parcel.payload) for parcel in self._in_flight.values()) / SLOWEST_UPLINK_BYTES_S
            )
            if time.monotonic() - max(self._heard_s, self._asked_s) > self._settings.timeout_s + upload_s:
                raise BrokerError(f"no answer in {self._settings.timeout_s:g} s; it or the network is frozen")

    def _send_next(self) -> bool:
        now_s = time.monotonic()
        if not self.owed_an_answer:
            self._asked_s = now_s
        parcel = self._outbox.peek(now_s, crowded=len(self._in_flight) >= max(1, self._window // 2))
        if parcel is None or len(self._in_flight) >= self._window:
            return False
        if (parcel.harmful_late or parcel.lane is Lane.KEPT) and now_s - self._heard_s > ALIVE_S:
            # A frozen broker would read this when it thawed: an alarm too late, or a summary that has been
            # sent again meanwhile. So hear from it first; leaving a topic is a question with no effect.
            if not self.owed_an_answer:
                self._knocking = True
                self._client.unsubscribe("primawave/knock")
            return False
        self._outbox.sent(parcel)
        if len(parcel.payload) + len(parcel.topic) + 20 > self._max_bytes:
            self.refused[parcel.topic] = f"above its limit of {self._max_bytes} bytes"
            self._outbox.acknowledged(parcel)
            return True
        retain = parcel.lane is Lane.RETAINED
        sent = self._client.publish(parcel.topic, parcel.payload, 1, retain, self._expiry(parcel, now_s))
        self._in_flight[sent.mid] = parcel
        self._check(sent.rc)
        return True

    def _expiry(self, parcel: Parcel, now_s: float) -> Properties | None:
        """Keeps the broker from handing it late to a subscriber that was away."""
        if not parcel.harmful_late or self._settings.protocol != "5":
            return None
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        properties.MessageExpiryInterval = max(1, int(parcel.deadline_s - now_s))
        return properties

    def _on_connect(self, _: Client, _data: Any, _flags: Any, reason: ReasonCode, offer: Any) -> None:
        if reason.is_failure:
            self._failure = refusal(reason)
            return
        self._window = min(MAX_IN_FLIGHT, getattr(offer, "ReceiveMaximum", MAX_IN_FLIGHT))
        self._max_bytes = getattr(offer, "MaximumPacketSize", math.inf)
        if self._filters:
            self._client.subscribe(self._filters)
        else:
            self.connected = True

    def _on_subscribe(self, _: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _more: Any) -> None:
        for (topic, _qos), reason in zip(self._filters, reasons, strict=False):
            if reason.is_failure:
                self.refused[topic] = str(reason)
        self.connected = True

    def _on_unsubscribe(self, *_: Any) -> None:
        self._knocking = False

    def _on_publish(self, _: Client, _data: Any, mid: int, reason: ReasonCode, _more: Any) -> None:
        parcel = self._in_flight.pop(mid)
        if reason.is_failure:
            self.refused[parcel.topic] = str(reason)
            self._outbox.refused(parcel, time.monotonic() + REFUSED_RETRY_S)
        else:
            self.refused.pop(parcel.topic, None)
            self._outbox.acknowledged(parcel)
