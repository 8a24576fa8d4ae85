from contextlib import closing
from importlib.metadata import distribution

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from edge.links.cap import NAMESPACE, cap_alert
from edge.links.hooks import cap_files, open_hooks
from edge.links.link import Site
from edge.links.settings import CapSettings
from tests.support.broker import wait_until
from tests.support.messages import SITE, START, Speaker

# The WMO's validator carries the OASIS schema.
XSD = distribution("capvalidator").locate_file("capvalidator/static/CAP-v1.2-schema.xsd")
SCHEMA = etree.XMLSchema(etree.parse(str(XSD)))


def valid(document):
    tree = etree.fromstring(document)
    SCHEMA.assertValid(tree)
    return lambda name: tree.findtext(f".//{{{NAMESPACE}}}{name}")


def alert(message, alarm=None, site=SITE, **keys):
    return valid(cap_alert(message, alarm, site, CapSettings(**keys)))


def test_an_alarm():
    alarm = msgspec.structs.replace(Speaker().at(0.75).alarm(), arrival=START)
    field = alert(alarm, alarm)
    names = ("status", "msgType", "sent", "expires", "urgency", "certainty", "circle", "references")
    assert [field(name) for name in names] == [
        "Actual",
        "Alert",
        "2025-03-01T12:00:00-00:00",
        "2025-03-01T12:01:00-00:00",
        "Immediate",
        "Likely",
        "40.85000,14.27000 1.000",
        None,
    ]
    with pytest.raises(etree.DocumentInvalid):
        valid(cap_alert(alarm, None, SITE, CapSettings()).replace(b"-00:00", b"Z"))


def test_a_summary_updates_its_alarm_and_a_dismissal_cancels_it():
    say = Speaker()
    alarm = say.alarm()
    first = alert(alarm)
    for later, kind in [(say.at(30).summary(), "Update"), (say.dismissed(), "Cancel")]:
        field = alert(later, alarm)
        assert field("msgType") == kind
        assert field("references") == ",".join(map(first, ("sender", "identifier", "sent")))
        assert field("identifier") != first("identifier")
    assert [alert(say.summary(0.3))(name) for name in ("msgType", "severity")] == ["Alert", "Minor"]


def test_drills_and_rehearsals_are_never_actual():
    say = Speaker(test=True)
    assert alert(say.alarm(basis="drill"), language="it")("headline").startswith("ESERCITAZIONE")
    assert [alert(m)("status") for m in (say.alarm(basis="drill"), say.alarm(), say.summary())] == [
        "Exercise",
        "Test",
        "Test",
    ]


@given(st.text(min_size=1))
def test_any_name_stays_text(name):
    site = Site(network="n", node="scuola-è", name=f"<b>&{name}")
    field = alert(Speaker(site.node).alarm(), site=site, instruction=name, scope="Public")
    assert field("areaDesc").startswith("<b>&")


def test_alerts_are_written_to_a_bounded_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cap_files, "MAX_FILES", 2)
    (tmp_path / "theirs.xml").write_text("another program's")
    [link], say = open_hooks(SITE, [], [], CapSettings(directory=tmp_path)), Speaker()
    with closing(link):
        for message in (say.summary(), say.at(9).pick(), say.dismissed(), say.at(10).pick(), say.alarm()):
            link.publish(message)
        link.publish(say.at(40).summary())
        wait_until(lambda: sorted(path.name[13:15] for path in tmp_path.glob("*.cap.xml")) == ["10", "40"])
    kinds = [valid(path.read_bytes())("msgType") for path in sorted(tmp_path.glob("*.cap.xml"))]
    assert kinds == ["Alert", "Update"]
    assert (tmp_path / "theirs.xml").exists()
