from datetime import timedelta

import msgspec
import pytest

from edge.messages.outputs import Audit
from edge.web.wall import AFTER_S, UNCONFIRMED_S, Wall
from tests.support.messages import START, Speaker


@pytest.fixture
def say():
    return Speaker()


@pytest.fixture
def wall(say):
    wall = Wall()
    wall.hear(say.status(), 0)
    return wall


def act(say, act):
    return Audit(**say.envelope(), act=act, by="anna", detail="")


def shows(wall, *times_s):
    return [wall.view(time_s).show for time_s in times_s]


@pytest.mark.parametrize(
    ("state", "show"),
    [
        ("starting", "starting"),
        ("armed", "ready"),
        ("degraded", "ready"),
        ("fault", "fault"),
        ("offline", "lost"),
    ],
)
def test_health(wall, say, state, show):
    wall.hear(say.status(state), 0)
    assert shows(wall, 0) == [show]


def test_an_alarm_stands_until_its_event_is_closed_and_the_ground_is_still(wall, say):
    wall.hear(say.alarm(life_s=30), 0)
    assert shows(wall, 0, 100) == ["alarm"] * 2
    wall.hear(say.status(shaking=True), 100)
    wall.hear(say.summary(), 101)
    assert shows(wall, 110) == ["alarm"]
    wall.hear(say.status(), 120)
    assert shows(wall, 120, 119 + AFTER_S, 121 + AFTER_S) == ["after", "after", "ready"]


def test_an_early_summary_does_not_end_a_live_alarm_but_a_dismissal_does(wall, say):
    wall.hear(say.alarm(life_s=30), 0)
    wall.hear(say.summary(), 2)
    assert shows(wall, 29, 31) == ["alarm", "after"]
    wall.hear(say.alarm(), 1000)
    wall.hear(say.dismissed(), 1001)
    assert shows(wall, 1001) == ["ready"]


def test_silence_covers_the_present_alarm_only(wall, say):
    wall.hear(act(say, "silence"), 0)
    wall.hear(alarm := say.alarm(), 0)
    assert wall.view(0).tone
    wall.hear(act(say, "silence"), 1)
    wall.hear(alarm, 2)
    assert (wall.view(2).show, wall.view(2).tone) == ("alarm", False)
    wall.hear(say.alarm(), 3)
    assert wall.view(3).tone


def test_a_drill_gives_way_to_an_earthquake_and_never_the_reverse(wall, say):
    drill = Speaker(test=True)
    wall.hear(drill.alarm(basis="drill"), 0)
    assert (wall.view(0).cause, wall.view(0).tone) == ("drill", True)
    for message in (say.alarm(), act(drill, "drill-end"), drill.alarm(basis="drill")):
        wall.hear(message, 1)
        assert wall.view(1).cause == "earthquake"


def test_a_rehearsal_is_marked_and_mute_and_leaves_no_trace(wall):
    rehearsal = Speaker(test=True)
    wall.hear(rehearsal.alarm(life_s=30), 0)
    assert (wall.view(0).cause, wall.view(0).tone) == ("test", False)
    wall.hear(rehearsal.summary(), 20)
    assert shows(wall, 31) == ["ready"]


def test_an_alarm_outlasts_the_node_but_not_for_ever(wall, say):
    wall.hear(say.alarm(life_s=30), 0)
    for now_s in (10, 50):
        wall.lose_node(now_s)
    assert not wall.view(50).connected
    assert shows(wall, 9 + UNCONFIRMED_S, 11 + UNCONFIRMED_S) == ["alarm", "lost"]


def test_a_regional_alarm_counts_down_even_for_a_late_follower(wall, say):
    alarm = msgspec.structs.replace(say.alarm(40, "regional"), arrival=START + timedelta(seconds=10))
    wall.hear(say.at(4).status(), 100)
    wall.hear(alarm, 100)
    assert [wall.view(now_s).arrival_in_s for now_s in (100, 105, 107)] == [6, 1, None]
    assert shows(wall, 135, 137) == ["alarm", "after"]
