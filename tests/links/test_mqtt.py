import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

from edge.errors import InputError
from edge.links.mqtt import session
from edge.links.mqtt.client import probe
from edge.links.mqtt.link import MqttLink, Subscription
from edge.links.settings import MqttSettings
from edge.messages.codec import encode
from tests.support.broker import Broker, make_certificate, wait_until
from tests.support.messages import SITE, Speaker


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture
def say():
    return Speaker()


@pytest.fixture
def connect(tmp_path, say):
    with ExitStack() as stack:

        def connect(broker, subscriptions=(), deliver=None, **keys):
            link = MqttLink(
                MqttSettings(port=broker.port, **keys),
                SITE,
                state_dir=tmp_path,
                offline=lambda: say.status("offline"),
                subscriptions=subscriptions,
                deliver=deliver,
            )
            return stack.enter_context(closing(link))

        yield connect


def ids(messages):
    return [m["id"] if isinstance(m, dict) else m.id for m in messages]


def outlive(seconds):
    """Lets a lifetime run out. Waiting longer, as a loaded machine does, changes nothing."""
    time.sleep(seconds + 0.05)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_an_event_arrives_on_its_topics_at_qos_1(broker, connect, say, protocol):
    heard, link = broker.subscribe(), connect(broker, protocol=protocol)
    event = [say.pick(), say.estimate(), say.alarm(), say.summary()]
    wait_until(lambda: link.connected)
    for message in event:
        link.publish(message)
    wait_until(lambda: len(heard.deliveries) == 4)
    assert {(d.topic, d.payload, d.qos) for d in heard.deliveries} == {
        (f"primawave/campania/school-1/{m.type}", encode(m), 1) for m in event
    }
    assert link.faults() == []


def test_only_the_status_is_retained_and_a_clean_stop_leaves_it_offline(broker, connect, say):
    heard, link = broker.subscribe(), connect(broker)
    link.publish(say.alarm())
    link.publish(say.status())
    heard.wait_for("alarm")
    heard.wait_for("status")
    late = broker.subscribe()
    late.wait_for("status", state="armed")
    link.close()
    late.wait_for("status", state="offline")
    assert not late.messages("alarm")
    assert broker.subscribe().wait_for("status")["state"] == "offline"


def test_the_will_speaks_for_a_killed_node(broker):
    script = f"""
import sys
from edge.links.mqtt.link import *
from tests.support.messages import *
say = Speaker()
MqttLink(MqttSettings(port={broker.port}), SITE, offline=lambda: say.status("offline")).publish(say.status())
sys.stdin.read()
"""
    heard = broker.subscribe()
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as node:
        heard.wait_for("status", state="armed")
        node.kill()
    heard.wait_for("status", state="offline")
    assert broker.subscribe().wait_for("status")["state"] == "offline"


def test_after_an_outage_the_live_alarm_comes_first_and_the_stale_one_never(broker, connect, say):
    heard = broker.subscribe()
    broker.stop()
    link = connect(broker)
    summaries = [say.summary() for _ in range(40)]
    for message in [say.status("starting"), say.alarm(life_s=0.2), *summaries, say.status("armed")]:
        link.publish(message)
    for _ in range(3000):
        link.publish(say.pick())
    outlive(0.3)
    live = say.alarm(life_s=600)
    link.publish(live)
    assert "Connection refused" in wait_until(link.faults)[0].detail
    broker.start()
    wait_until(lambda: len(heard.messages("summary")) >= 40)
    assert heard.deliveries[0].json["id"] == live.id
    assert ids(heard.messages("alarm")) == [live.id]
    assert ids(heard.messages("summary")) == ids(summaries)
    assert [status["state"] for status in heard.messages("status")] == ["armed"]
    assert link.faults() == []


def test_summaries_arrive_once_and_in_order_across_restarts(broker, connect, say, tmp_path):
    heard, summaries = broker.subscribe(), [say.summary() for _ in range(7)]
    broker.stop()
    for batch in (summaries[:3], summaries[3:5]):
        link = connect(broker)
        for summary in batch:
            link.publish(summary)
        wait_until(
            lambda batch=batch: len(list(tmp_path.glob("outbox/0*"))) == summaries.index(batch[-1]) + 1
        )
        link.close()
    broker.start()
    for summary in summaries[5:]:
        link = connect(broker)
        link.publish(summary)
        heard.wait_for("summary", id=summary.id)
        wait_until(lambda link=link: link._spool.first() is None)
        link.close()
        wait_until(lambda: not list(tmp_path.glob("outbox/0*")))
    assert ids(heard.messages("summary")) == ids(summaries)


def test_damaged_and_newer_outbox_files_are_left_alone(broker, connect, say, tmp_path):
    (tmp_path / "outbox").mkdir()
    strangers = {
        "000000000001": b"\xff\x00",
        "000000000002": b"primawave-outbox 2\nprimawave/a/b/summary\n{}\n",
    }
    for name, data in strangers.items():
        (tmp_path / "outbox" / name).write_bytes(data)
    heard, summary = broker.subscribe(), say.summary()
    connect(broker).publish(summary)
    assert heard.wait_for("summary")["id"] == summary.id
    assert all((tmp_path / "outbox" / name).read_bytes() == data for name, data in strangers.items())


def test_an_outbox_that_cannot_be_written_is_a_fault_and_loses_nothing(broker, connect, say, tmp_path):
    (tmp_path / "outbox").write_text("a file in the way")
    heard = broker.subscribe()
    broker.stop()
    link = connect(broker)
    link.publish(say.summary())
    wait_until(lambda: "mqtt-outbox" in [fault.code for fault in link.faults()])
    broker.start()
    heard.wait_for("summary")
    wait_until(lambda: not link.faults())


@pytest.mark.parametrize("leader", ["alarm", "summary"])
def test_a_frozen_broker_gets_no_stale_alarm_and_no_summary_twice(broker, connect, say, leader):
    heard, link = broker.subscribe(), connect(broker, timeout_s=1.5)
    link.publish(say.status())
    heard.wait_for("status")
    wait_until(lambda: not link._session.owed_an_answer)
    broker.freeze()
    outlive(session.ALIVE_S)
    first, second = say.summary(), say.summary()
    # On thawing, Mosquitto passes on the first message of a connection that was reset, and drops the rest.
    for message in sorted([say.alarm(life_s=0.5), first], key=lambda message: message.type != leader):
        link.publish(message)
    assert "frozen" in wait_until(link.faults)[0].detail
    broker.thaw()
    link.publish(second)
    heard.wait_for("summary", id=second.id)
    assert ids(heard.messages("summary")) == [first.id, second.id]
    assert not heard.messages("alarm")
    wait_until(lambda: heard.messages("status")[-1]["state"] == "armed")


def test_the_broker_drops_an_alarm_that_expires_while_a_subscriber_is_away(broker, connect, say):
    away, present, link = broker.subscribe(), broker.subscribe(), connect(broker)
    away.close()
    wait_until(lambda: link.connected)
    link.publish(say.alarm(life_s=1.99))
    link.publish(say.summary())
    present.wait_for("summary")
    outlive(2)
    away.client.reconnect()
    away.client.loop_start()
    away.wait_for("summary")
    assert not away.messages("alarm")


def test_an_exception_inside_the_client_rebuilds_it(broker, connect, say, monkeypatch):
    real, failures = session.Session._on_publish, [RuntimeError("a bug")]

    def fail_once(*arguments):
        if failures:
            raise failures.pop()
        real(*arguments)

    monkeypatch.setattr(session.Session, "_on_publish", fail_once)
    heard, link = broker.subscribe(), connect(broker)
    link.publish(say.status())
    wait_until(lambda: not failures)
    link.publish(say.alarm())
    heard.wait_for("alarm")
    wait_until(lambda: not link.faults())


def test_subscriptions_tell_what_was_retained_and_drop_impostors_and_rubbish(broker, connect):
    other, peer, received = broker.subscribe("unused"), Speaker("school-2"), []
    old, new, last = peer.alarm(), peer.alarm(), peer.alarm()

    def deliver(arrival):
        received.append(arrival)
        if arrival.message == new:
            raise RuntimeError("a bug in the node")

    other.publish("primawave/campania/school-2/alarm", encode(old), retain=True)
    connect(broker, [Subscription("+", "alarm")], deliver)
    wait_until(lambda: received)
    other.publish("primawave/campania/school-3/alarm", encode(peer.alarm()))
    for payload in (b"", b"\xff{", b'{"type":"alarm"}', encode(peer.pick()), encode(new), encode(last)):
        other.publish("primawave/campania/school-2/alarm", payload)
    wait_until(lambda: len(received) >= 3)
    assert received == [(old, "school-2", True), (new, "school-2", False), (last, "school-2", False)]


def test_password_and_tls(connect, say, tmp_path):
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfsecret\r\n")
    with Broker(tmp_path, users={"node": "secret"}, tls=True) as broker:
        good = {"username": "node", "password_file": tmp_path / "password", "ca_file": broker.ca_file}
        heard = broker.subscribe()
        connect(broker, **good).publish(say.alarm())
        heard.wait_for("alarm")
        assert probe(MqttSettings(port=broker.port, **good), SITE) > 0
        stranger, _ = make_certificate(tmp_path, "stranger")
        for wrong, remedy in [
            ({"password_file": None, "password": "guess"}, "check username and password"),
            ({"ca_file": stranger}, "check ca_file"),
            ({"ca_file": None}, "tls"),
        ]:
            assert remedy in wait_until(connect(broker, **good | wrong).faults)[0].detail
            with pytest.raises(InputError, match=remedy):
                probe(MqttSettings(port=broker.port, **good | wrong), SITE)


@pytest.mark.parametrize("key", ["ca_file", "cert_file", "password_file"])
def test_a_missing_file_stops_start_up(key, tmp_path):
    with pytest.raises(InputError, match=f"{key} .*absent"):
        MqttLink(MqttSettings(username="node", port=1, **{key: tmp_path / "absent"}), SITE)


def test_what_the_broker_refuses_is_a_fault_and_blocks_nothing_else(connect, say, tmp_path):
    acl = "user node\ntopic read #\ntopic write primawave/campania/school-1/alarm\n"
    with Broker(tmp_path, users={"node": "secret"}, acl=acl, extra="max_packet_size 1000") as broker:
        heard, link = broker.subscribe(), connect(broker, username="node", password="secret")
        for message in (say.summary(), say.status(name="x" * 1000), say.alarm()):
            link.publish(message)
        heard.wait_for("alarm")
        wait_until(lambda: any("summary (Not authorized)" in fault.detail for fault in link.faults()))
        wait_until(lambda: any("limit of 1000 bytes" in fault.detail for fault in link.faults()))
        wait_until(lambda: list(tmp_path.glob("outbox/0*")))


def test_a_summary_left_from_before_the_node_was_renamed_holds_up_no_other(connect, say, tmp_path):
    (tmp_path / "outbox").mkdir()
    (tmp_path / "outbox" / "000000000001").write_text(
        "primawave-outbox 1\nprimawave/campania/old/summary\n{}\n"
    )
    acl = "user node\ntopic readwrite primawave/campania/school-1/#\n"
    with Broker(tmp_path, users={"node": "secret"}, acl=acl) as broker:
        heard, link = broker.subscribe(), connect(broker, username="node", password="secret")
        link.publish(say.summary())
        heard.wait_for("summary", node="school-1")
        assert "old/summary" in link.faults()[0].detail
