import pytest

from edge.links.mqtt.outbox import BACKLOG_S, Outbox
from edge.links.mqtt.parcel import Lane, Parcel
from edge.links.mqtt.spool import Spool

LANES = {"alarm": Lane.URGENT, "summary": Lane.KEPT, "status": Lane.RETAINED}
EVENT = ["status", "pick", "estimate", "alarm", "relay", "summary"]


def filled(kinds):
    outbox = Outbox(Spool(None, lambda: None))
    for order, kind in enumerate(kinds):
        outbox.put(Parcel(kind, b"", LANES.get(kind, Lane.LIVE), order, queued_s=0, deadline_s=30))
    return outbox


def send_all(outbox, now_s=0, crowded=False):
    sent = []
    while parcel := outbox.peek(now_s, crowded=crowded):
        outbox.sent(parcel)
        sent.append(parcel)
    return sent


@pytest.mark.parametrize(
    ("now_s", "crowded", "expected"),
    [
        (0, False, EVENT),
        (2 * BACKLOG_S, False, ["alarm", "status", "pick", "estimate", "relay", "summary"]),
        (0, True, ["alarm"]),
    ],
)
def test_fresh_messages_keep_their_order_and_an_alarm_overtakes_a_backlog(now_s, crowded, expected):
    assert [parcel.topic for parcel in send_all(filled(EVENT), now_s, crowded)] == expected


def test_what_a_lost_connection_left_unanswered_is_sent_again_unless_stale():
    outbox = filled(EVENT)
    sent = send_all(outbox)
    outbox.connection_lost(sent)
    assert send_all(outbox) == sent
    outbox.connection_lost(sent)
    assert not {"pick", "alarm", "relay"} & {parcel.topic for parcel in send_all(outbox, now_s=31)}


def test_a_summary_waits_for_the_one_before_it_to_be_acknowledged():
    outbox = filled(["summary", "summary"])
    [first] = send_all(outbox)
    outbox.acknowledged(first)
    assert [parcel.order for parcel in send_all(outbox)] == [1]
