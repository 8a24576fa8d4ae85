"""The shipped configurations do what their comments say, on a stand-in header and on real records."""

from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import msgspec
import pytest

from edge.messages.base import Stamper
from edge.messages.outputs import Relay
from edge.node.config import load_config
from edge.profiles import load_profile
from edge.records.find import read_record
from edge.records.options import ReadOptions
from edge.warning.detector import Detector
from edge.warning.policy.commands import Drill, Reset
from edge.warning.policy.policy import Policy
from edge.warning.policy.wiring import Wiring
from firmware_io.emulators.lcus import LcusBoard
from firmware_io.emulators.modbus_coils import ModbusRtuCoils
from tests.support.corpus import SCALE_M_S2_PER_COUNT, needs_corpus, record_path
from tests.support.policy import LiveBoard, Voice, shaking

ROOT = Path(__file__).parents[2]
SITES = ("school", "plant", "lift", "gas")
STRONG = {"pgv_cm_s": 30, "pga_cm_s2": 300}


def example(name):
    return load_config(ROOT / "config" / f"{name}.toml").wiring


def test_school(header, tmp_path):
    siren, beacon, lamp, silence = 17, 27, 22, 23
    with LiveBoard(example("school"), tmp_path) as live:
        live.board.command(Drill(by="head"))
        live.skip(61)
        live.hear(Voice().alarm(0))
        live.press(header, silence, until=lambda: header.level(siren) == 0)
        assert (header.level(beacon), header.level(lamp)) == (1, 1)
        live.skip(41)
    assert header.levels[siren] == header.levels[beacon] == [0, 1, 0, 1, 0]


def test_lift(header, tmp_path):
    pre_alarm, earthquake, healthy, daily_test, key = 17, 27, 22, 23, 24
    voice = Voice()
    with LiveBoard(example("lift"), tmp_path) as live:
        live.press(header, daily_test, until=lambda: 0 in header.levels[earthquake])
        live.skip(3)
        assert header.levels[earthquake] == [1, 0, 1]

        live.hear(voice.pick(0), voice.estimate(1, pgv_cm_s=5.5, sigma_log_pgv=0.3), voice.summary(9))
        assert header.level(pre_alarm) == 0
        live.skip(60)
        assert header.levels[pre_alarm] == header.levels[earthquake] == [1, 0, 1]

        live.hear(*voice.earthquake(100, 110, **STRONG))
        live.skip(86_400)
        assert (header.level(pre_alarm), header.level(earthquake)) == (1, 0)
        live.press(header, key)
        live.tick_until(lambda: header.level(earthquake) == 1)

        live.healthy = False
        live.skip(0)
        assert (header.level(healthy), header.level(earthquake)) == (0, 1)
        live.skip(300)
        assert header.level(earthquake) == 0


def test_gas(header, tmp_path):
    valve, feedback, key = 17, 27, 23
    header.contacts[feedback] = lambda: header.level(valve) == 1
    with LiveBoard(example("gas"), tmp_path) as live:
        live.board.command(Drill(by="head"))
        live.hear(*Voice(test=True).earthquake(0, 10, **STRONG), *Voice().earthquake(0, 10, pgv_cm_s=7))
        assert header.levels[valve] == [1]
        live.hear(*Voice().earthquake(20, 30, **STRONG))
    with LiveBoard(example("gas"), tmp_path) as live:
        assert not live.board.command(Reset(by="me", latch="shut-gas")).accepted
        assert header.levels[valve] == [1, 0]
        live.press(header, key)
        live.tick_until(lambda: header.level(valve) == 1)
        assert live.fault_codes() == set()


def test_plant(header, tmp_path):
    trip, site, voice, south = 17, example("plant"), Voice(), Voice("plant-south")
    with LcusBoard() as usb, ModbusRtuCoils() as module:
        ports = {"horn": usb.port, "conveyor-stop": module.port}
        outputs = site.outputs | {
            n: msgspec.structs.replace(site.outputs[n], port=p) for n, p in ports.items()
        }
        with LiveBoard(Wiring(outputs, site.actions, site.inputs), tmp_path) as live:
            live.board.peer(south.status(0))
            assert module.wait_for(0, True)
            live.hear(voice.estimate(1, pgv_cm_s=7, sigma_log_pgv=0.3), voice.alarm(1))
            assert usb.wait_for(1, True)
            assert module.state(0)
            live.hear(voice.estimate(2, measured=shaking(**STRONG)))
            assert module.wait_for(0, False)
            assert header.levels[trip] == [1]
            vote = south.estimate(2, measured=shaking(**STRONG))
            live.board.peer(msgspec.structs.replace(vote, time=live.now().utc))
            assert header.levels[trip] == [1, 0]


@cache
def detected(name):
    record = read_record(record_path(name), ReadOptions(scale_m_s2=SCALE_M_S2_PER_COUNT))
    detector = Detector(rate_hz=record.rate_hz, profile=load_profile("default"), stamper=Stamper("here", "d"))
    return [message for block in record.blocks() for message in detector.feed(block)] + detector.finish()


@needs_corpus
@pytest.mark.parametrize(
    ("site", "released", "latched"),
    [
        ("school", {"siren", "beacon"}, set()),
        ("plant", {"horn", "conveyor-stop"}, {"process-trip"}),
        ("lift", {"pre-alarm"}, {"earthquake"}),
        ("gas", set(), {"valve"}),
    ],
)
def test_laquila_trips_each_site_once_and_a_faint_earthquake_none(site, released, latched):
    def switched(record):
        said = Policy(example(site), Stamper("here", "p")).follow(detected(record), until=None)
        return sorted((m.name, m.on) for m in said if isinstance(m, Relay))

    expected = [*((name, True) for name in released | latched), *((name, False) for name in released)]
    assert switched("laquila-20090406__AQV") == sorted(expected)
    assert switched("antofagasta-20071120__PB07") == []


@pytest.mark.parametrize("site", SITES)
def test_each_diagram_shows_the_pins_of_its_configuration(site):
    wiring = example(site)
    ends = [*wiring.outputs.values(), *wiring.inputs.values()]
    pins = {getattr(end, key, None) for end in ends for key in ("pin", "feedback_pin")} - {None}
    labels = ElementTree.parse(ROOT / "docs" / "wiring" / f"{site}.svg").getroot().itertext()
    assert {int(label.split()[1]) for label in labels if label.startswith("GPIO ")} == pins
