"""k of n nodes."""

import pytest

from tests.support.policy import Bench, Voice, moment, shaking


def plant(fallback="remaining", needed=2, condition='when = "measured", pgv_cm_s = 10'):
    bench = Bench(f"""
    outputs.trip = {{type = "gpio", pin = 17, in_tests = true}}
    [[actions]]
    name = "shut"
    {condition.replace(", ", chr(10))}
    outputs = ["trip"]
    hold_s = 20
    vote = {{needed = {needed}, peers = ["south", "gate"], window_s = 5, fallback = "{fallback}"}}
    """)
    for peer in ("south", "gate"):
        bench.peer(Voice(peer).status(0))
    return bench


def strong(node, seconds, *, test=False, **fields):
    return Voice(node, test=test).estimate(seconds, measured=shaking(20), **fields)


def first_trip_s(bench):
    return next((seconds for seconds, on in bench.history("trip") if on), None)


def test_one_node_is_not_enough_and_two_within_the_window_are():
    bench = plant()
    bench.hear(strong("here", 10))
    bench.peer(strong("south", 16))
    bench.peer(strong("south", 17))
    bench.hear(strong("here", 21))
    assert bench.history("trip") == [(21, True), (51, False)]
    assert bench.relays("trip")[0].reason == "2 of 3 nodes agree (here, south)"


def test_two_peers_carry_the_vote_when_this_node_is_blind():
    bench = plant()
    bench.health(1, False)
    bench.peer(strong("south", 10))
    bench.peer(strong("gate", 11))
    assert first_trip_s(bench) == 11


@pytest.mark.parametrize(
    "vote",
    [
        strong("south", 10, test=True),
        strong("south", 10, suspect="a knock"),
        strong("stranger", 10),
        strong("south", -600),
        Voice("south").estimate(10, measured=shaking(9)),
    ],
    ids=["test", "suspect", "stranger", "backlog", "weak"],
)
def test_what_is_no_vote(vote):
    bench = plant()
    bench.hear(strong("here", 10))
    bench.peer(vote, at_s=10)
    assert first_trip_s(bench) is None


@pytest.mark.parametrize(("basis", "trip_s"), [("predicted", 11), ("regional", None), ("drill", None)])
def test_only_a_peers_own_alarm_is_a_second_opinion(basis, trip_s):
    bench = plant(condition='when = "alarm"')
    bench.hear(Voice().alarm(10, "regional"))
    bench.peer(Voice("south").alarm(11, basis))
    assert first_trip_s(bench) == trip_s


def lose_by_will(bench):
    for peer, state in (("south", "offline"), ("gate", "fault")):
        bench.peer(Voice(peer).status(1, state))


def lose_the_broker(bench):
    bench.said += bench.policy.peers_lost(moment(1))


def lose_to_wrong_clocks(bench):
    for peer in ("south", "gate"):
        bench.peer(strong(peer, 3600), at_s=9)


@pytest.mark.parametrize("lose", [lose_by_will, lose_the_broker, lose_to_wrong_clocks])
@pytest.mark.parametrize(("fallback", "trip_s"), [("remaining", 10), ("never", None)])
def test_the_fallback_applies_when_no_peer_can_vote(lose, fallback, trip_s):
    bench = plant(fallback)
    lose(bench)
    assert bench.policy.unreachable_peers == ("gate", "south")
    bench.hear(strong("here", 10))
    assert first_trip_s(bench) == trip_s


def test_peers_that_fall_silent_are_unreachable():
    bench = plant()
    bench.hear(strong("here", 500))
    assert first_trip_s(bench) == 500


def test_the_remaining_nodes_must_all_agree():
    bench = plant(needed=3)
    bench.peer(Voice("gate").status(1, "offline"))
    bench.hear(strong("here", 10))
    bench.peer(strong("south", 12))
    assert first_trip_s(bench) == 12


@pytest.mark.parametrize(("dismissed", "trip_s"), [(False, 25), (True, None)])
def test_a_vote_waits_for_a_frozen_broker_to_be_found_out_unless_it_is_dismissed(dismissed, trip_s):
    bench, voice = plant(), Voice()
    bench.hear(voice.estimate(10, measured=shaking(20)), *[voice.dismissed(12)] * dismissed)
    bench.said += bench.policy.peers_lost(moment(25))
    assert first_trip_s(bench) == trip_s


def test_a_local_test_neither_needs_a_vote_nor_casts_one():
    bench = plant()
    bench.hear(strong("here", 10, test=True))
    bench.peer(strong("south", 11))
    assert first_trip_s(bench) == 10
    assert all(relay.test for relay in bench.relays("trip"))
