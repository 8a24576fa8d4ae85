import csv
import io
import json

import pytest

from edge.cli.main import main
from edge.messages.outputs import Audit
from tests.support.command import assert_refused, primawave
from tests.support.store import Station

AWKWARD = ["=1+1", "+39 081", "-x", "@SUM(A1)", " \t=2", 'Niccolò, "il bidello"\r\n=3', "a;=4", "\x1b[2J"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    with Station(folder) as station:
        station.earthquake()
        station.nuisance()
        for name in AWKWARD:
            station.publish(
                Audit(
                    **station.say.envelope(),
                    act="reset",
                    target="gas",
                    by=name,
                    detail="shaking",
                    accepted=False,
                )
            )
    return folder


@pytest.fixture
def events(folder, capsys):
    def run(*flags):
        assert main(["events", str(folder), *flags]) == 0
        return capsys.readouterr().out

    return run


def test_the_list(events):
    _, earthquake, knock = events().splitlines()
    assert earthquake.split()[:7] == [
        "2025-03-01",
        "12:00:39",
        "earthquake",
        "predicted",
        "12.00",
        "7.4",
        "4.2",
    ]
    assert "dismissed: too short" in knock
    assert "too short" in events("--last", "1")
    assert "too short" not in events("--no-dismissed")
    assert "reset refused" in events("--audit")
    assert "\x1b" not in events("--audit")


def test_json_and_one_events_messages(events):
    earthquake, knock = map(json.loads, events("--json").splitlines())
    assert (earthquake["kind"], earthquake["pgv_cm_s"], knock["pgv_cm_s"]) == ("earthquake", 12.0, None)
    said = [json.loads(line)["type"] for line in events("--event", earthquake["event"]).splitlines()]
    assert said == ["pick", "estimate", "alarm", "summary"]
    assert [json.loads(line)["by"] for line in events("--audit", "--json").splitlines()] == AWKWARD


def test_no_cell_of_the_csv_is_a_formula_whichever_the_separator(events):
    text = events("--audit", "--csv")
    assert text.startswith("\ufefftime,act,")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["by"] for row in rows][4:7] == ["'=2", 'Niccolò, "il bidello" =3', "a;'=4"]
    for separator in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.strip().startswith(("=", "+", "-", "@"))]
    assert next(csv.DictReader(io.StringIO(events("--csv"))))["lead_time_s"] == "4.2"


def test_a_node_that_never_ran_has_nothing_and_is_left_untouched(tmp_path, capsys):
    assert main(["events", str(tmp_path)]) == 0
    assert "Nothing" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_an_unknown_event_is_refused(folder):
    assert_refused(primawave("events", folder, "--event", "' OR 1 --"), "no event")
