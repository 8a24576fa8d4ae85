"""A paho client set up as the configuration says, and its failures in plain words."""

import os
import socket
import ssl
import time
from typing import Any

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from edge.errors import InputError
from edge.links.link import Site
from edge.links.settings import MqttSettings, read_password
from edge.links.tls import client_context


class BrokerError(Exception):
    """The broker refused, hung up or fell silent."""


def topic(network: str, node: str, kind: str) -> str:
    return f"primawave/{network}/{node}/{kind}"


def make_client(settings: MqttSettings, client_id: str) -> Client:
    """Raises InputError for a password or certificate that cannot be read."""
    protocol = MQTTv5 if settings.protocol == "5" else MQTTv311
    client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False)
    client.connect_timeout = settings.timeout_s
    client.on_socket_open = _send_at_once
    if settings.username:
        client.username_pw_set(settings.username, read_password(settings.password, settings.password_file))
    if settings.uses_tls:
        client.tls_set_context(client_context(settings.ca_file, settings.cert_file, settings.key_file))
    return client


def _send_at_once(_client: Client, _data: object, connection: Any) -> None:
    """Nagle's algorithm would hold an alarm for about 40 ms."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def refusal(reason: ReasonCode) -> BrokerError:
    remedy = 'set protocol = "3.1.1"' if "protocol" in str(reason) else "check username and password"
    return BrokerError(f"refused the connection ({reason}); {remedy}")


def explain(error: Exception, settings: MqttSettings) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = f"its certificate is not trusted ({error.verify_message}); check ca_file, host and the clock"
    elif isinstance(error, ssl.SSLError):
        cause = "TLS failed; check that this is its TLS port, and cert_file if it asks for one"
    elif isinstance(error, socket.gaierror):
        cause = "the name is unknown; check host and the network"
    elif isinstance(error, OSError):
        cause = f"{error.strerror or 'no answer'}; check that it runs, and host, port and tls"
    elif isinstance(error, (BrokerError, InputError)):
        cause = str(error)
    else:
        cause = f"the client failed and is being rebuilt ({error!r})"
    host, port = settings.address
    return f"MQTT broker {host}:{port}: {cause}"


def probe(settings: MqttSettings, site: Site) -> float:
    """Connects once, beside a running node and unseen by subscribers. Returns the round trip in seconds."""
    client = make_client(settings, f"primawave.{site.network}.{site.node}.{os.urandom(3).hex()}")
    answers: list[ReasonCode] = []
    client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.append(reason)
    try:
        client.connect(*settings.address, keepalive=settings.keepalive_s)
        asked_s = time.monotonic()
        while not answers:
            if client.loop(0.1) and not answers:
                raise BrokerError("it hung up; check tls, port and protocol")
            if time.monotonic() - asked_s > settings.timeout_s:
                raise BrokerError(f"no answer in {settings.timeout_s:g} s; check that this is its MQTT port")
        if answers[0].is_failure:
            raise refusal(answers[0])
        return time.monotonic() - asked_s
    except (OSError, ValueError, BrokerError) as error:
        raise InputError(explain(error, settings)) from None
    finally:
        client.disconnect()
