import io
import json
import os
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from edge.errors import InputError
from edge.links.link import Site
from edge.messages.base import Stamper
from edge.messages.regional import Waveform
from edge.node.storage.miniseed import to_miniseed
from edge.node.storage.ring import Ring
from edge.regional.page.preflight import check_page
from edge.regional.page.settings import PageSettings
from firmware_io.block import Block
from tests.support.bulletins import earthquake
from tests.support.regional_page import PASSWORD, Page, status


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with Page(tmp_path_factory.mktemp("state")) as page:
        page.tell(status("school-1", elevation_m=420.0, interval_s=3600))
        page.get("api/node?id=school-1")
        yield page


def fetch(page, *answers):
    """Asks for a waveform, and gives each (node, fields) as an answer."""
    asked = sum(message.type == "waveform-request" for message in page.said)
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(page.request, "api/waveform", {"password": PASSWORD, "node": "school-1"})
        request = page.wait_for("waveform-request", asked + 1)
        for node, fields in answers:
            page.tell(Waveform(**Stamper(node, "w").envelope(request.time), request=request.id, **fields))
        return reply.result()


def test_it_runs_at_a_lower_priority(page):
    assert os.getpriority(os.PRIO_PROCESS, page.process.pid) >= min(
        os.getpriority(os.PRIO_PROCESS, 0) + 10, 19
    )


def test_a_waveform_comes_with_stationxml_that_obspy_can_apply(page):
    obspy = pytest.importorskip("obspy")
    from obspy.io.stationxml.core import validate_stationxml

    accel_m_s2 = np.random.default_rng(0).normal(size=(500, 3))
    mark = Ring(Block(accel_m_s2, 1_900_000_000 * 10**9, 100.0)).mark()
    miniseed = to_miniseed(Site(network="campania", node="school-1"), mark, 0, 500)
    code, body = fetch(
        page, ("another", {"error": "not mine to answer"}), ("school-1", {"miniseed": miniseed})
    )
    assert code == 200
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        samples, metadata = map(archive.read, archive.namelist())
    assert validate_stationxml(io.BytesIO(metadata)) == (True, ())
    stream, inventory = obspy.read(io.BytesIO(samples)), obspy.read_inventory(io.BytesIO(metadata))
    vertical = stream.remove_sensitivity(inventory).select(component="Z")[0]
    assert vertical.data == pytest.approx(accel_m_s2[:, 2], abs=1e-6)
    assert inventory.get_coordinates(vertical.id)["elevation"] == 420
    assert np.abs(inventory[0][0][0].response.get_evalresp_response_for_frequencies([5.0], "ACC")) == 1


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"error": "no samples yet"}, "no samples yet"), ({"miniseed": b"x" * 600}, "cannot be read")],
)
def test_a_node_with_no_waveform_says_why(page, fields, cause):
    code, body = fetch(page, ("school-1", fields))
    assert code == 502 and cause in json.loads(body)["text"]


@pytest.mark.parametrize(
    ("path", "order", "headers", "code"),
    [
        ("api/exclusion", {"password": "wrong"}, {}, 401),
        ("api/waveform", {"password": "wrong"}, {}, 401),
        ("api/exclusion", {}, {"Origin": "http://other.invalid"}, 403),
        ("api/exclusion", {"node": "nobody"}, {}, 404),
        ("api/exclusion", {"excluded": "perhaps"}, {}, 400),
        ("api/waveform", {"duration_s": 1e9}, {}, 400),
        ("api/forget", {}, {}, 409),
        ("api/bulletins/absent.xml", None, {}, 404),
        ("api/bulletins/..%2Fnodes.json", None, {}, 404),
    ],
)
def test_a_refused_request_changes_nothing(page, path, order, headers, code):
    body = None if order is None else {"password": PASSWORD, "node": "school-1"} | order
    assert page.request(path, body, **headers)[0] == code
    assert not page.get("api/node?id=school-1")["excluded"]


def test_a_bulletin_is_revised_after_a_restart_and_by_an_exclusion(tmp_path):
    origin, summaries = earthquake(at=datetime.now(UTC) - timedelta(minutes=1))
    with Page(tmp_path, page=None) as before:
        before.tell(*summaries[:7], origin)
    assert [(bulletin.revision, bulletin.mw.stations) for bulletin in before.said] == [(1, 7)]
    with Page(tmp_path) as page:
        page.tell(status("school-1"), summaries[7])
        assert page.wait_for("bulletin").mw.stations == 8
        page.get("api/node?id=school-1")
        assert page.request("api/exclusion", {"password": PASSWORD, "node": "school-1"})[0] == 200
        assert page.wait_for("bulletin", 2).mw.stations == 7
        assert page.get(f"api/bulletins/{origin.event}.json")["revision"] == 3


def test_a_port_in_use_is_refused_at_the_start_but_later_costs_no_bulletin(tmp_path):
    origin, summaries = earthquake(at=datetime.now(UTC))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match="cannot listen"):
            check_page(PageSettings(listen=str(port)), tmp_path)
        with Page(tmp_path, port=port) as page:
            page.tell(origin, *summaries)
            assert page.wait_for("bulletin").event == origin.event
