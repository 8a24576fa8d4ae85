import json
import os
from dataclasses import replace

import numpy as np
import pytest

from edge.cli.main import main
from edge.messages.health import ClockState
from edge.node.config import load_config, parse_config
from edge.study.commission import listening, site_checks
from edge.study.commission.noise import building_sway_hz, warning_through
from edge.study.commission.permissions import User, check_permissions
from edge.study.commission.sensor_checks import judge_sensor
from edge.study.commission.survey import Survey
from firmware_io.emulators.lcus import LcusBoard
from firmware_io.emulators.serial_lines import SerialLinesEmulator
from tests.support.broker import Broker, free_port
from tests.support.live_sensor import streaming
from tests.support.sensor_bench import G, at_rest

CONFIG = """
[node]
id = "n"
{node}
[sensor]
type = "serial-lines"
port = "sensor"
rate_hz = 100
unit = "g"
[outputs.siren]
type = "usb-relay"
port = "relays"
[outputs.valve]
type = "usb-relay"
port = "relays"
channel = 2
[[actions]]
name = "act"
when = "alarm"
outputs = ["siren", "valve"]
hold_s = 1
{more}
"""
SECONDS = np.arange(1500) / 100


def noise(cm_s2, seed=0):
    return np.random.default_rng(seed).normal(0, cm_s2 / 100, (len(SECONDS), 3))


GOOD = Survey(
    name="s",
    rate_hz=100,
    measured_rate_hz=100.4,
    motion_m_s2=noise(0.15),
    level_m_s2=G,
    rest_m_s2=np.array([-G, 0.9, 0]),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "node.toml"


def config_at(path, node="", more=""):
    path.write_text(CONFIG.format(node=node, more=more))
    return load_config(path)


def judged(path, node="", **changes):
    config = config_at(path, node)
    return {
        finding.topic: finding
        for finding in judge_sensor(replace(GOOD, **changes), config, config.load_profile())
    }


def run_check(path, capsys, *flags):
    status = main(["check", str(path), "--json", "--duration", "8", *flags])
    return status, [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_a_good_wall_mounted_sensor_passes_everything(path):
    findings = judged(path, "floor = -1")
    assert {finding.verdict for finding in findings.values()} == {"pass"}
    assert findings["orientation"].seen.startswith("x points down, 5° off")
    assert "s before the damaging shaking" in findings["warning"].seen


@pytest.mark.parametrize(
    ("changes", "topic", "verdict", "words"),
    [
        ({"measured_rate_hz": 125.2}, "rate", "fail", "set rate_hz = 125"),
        ({"lost_samples": 100}, "losses", "fail", "cable"),
        ({"lateness_s": 120.0}, "delay", "fail", "clocks"),
        ({"level_m_s2": 0.01}, "scale", "warn", "data sheet"),
        ({"level_m_s2": 0.01}, "orientation", "warn", "points up"),
        ({"motion_m_s2": noise(0.1) + np.outer(SECONDS, [0, 0.02, 0])}, "orientation", "fail", "bolt"),
        ({"motion_m_s2": noise(2)}, "noise", "warn", "quieter"),
        ({"motion_m_s2": noise(8)}, "noise", "fail", "quieter"),
        ({"motion_m_s2": noise(0)}, "noise", "fail", "alive"),
        (
            {"motion_m_s2": noise(0.1) * np.where(abs(SECONDS - 8) < 0.3, 50, 1)[:, None]},
            "triggers",
            "warn",
            "nobody",
        ),
        ({"node": "floor = 3"}, "floor", "warn", "lowest slab"),
    ],
)
def test_each_defect_has_its_verdict_and_remedy(path, changes, topic, verdict, words):
    finding = judged(path, **changes)[topic]
    assert finding.verdict == verdict
    assert words in finding.remedy


def test_more_noise_hides_more_earthquakes(path):
    profile = config_at(path).load_profile()
    quiet, loud = (warning_through(noise(cm_s2), 100, profile) for cm_s2 in (0.005, 2))
    assert quiet.smallest_magnitude + 1.5 <= loud.smallest_magnitude
    assert abs(quiet.cost_s) < 0.3


def test_a_buildings_sway_is_told_from_noise_drift_and_a_machine():
    wave = np.sin(2 * np.pi * 3.5 * SECONDS) * 0.002
    assert building_sway_hz(noise(0.1) + np.outer(wave, [0, 1, 0.3]), 100) == 3.5
    assert building_sway_hz(noise(0.1) + np.outer(wave, [1, 1, 1]), 100) is None
    assert not any(building_sway_hz(noise(0.1, seed), 100) for seed in range(100))
    assert not any(
        building_sway_hz(noise(0.1, seed) + noise(0.01, seed + 1).cumsum(0), 100) for seed in range(100)
    )


def test_a_wrong_clock_fails_only_where_others_rely_on_it(path):
    lost = ClockState(synchronised=False)
    assert site_checks.check_clock(lost, config_at(path)).verdict == "warn"
    regional = config_at(path, "latitude = 1\nlongitude = 2", "[mqtt]\n[regional]\nnode = 'hub'")
    assert site_checks.check_clock(lost, regional).verdict == "fail"
    assert site_checks.check_clock(ClockState(synchronised=True, sigma_s=0.002), regional).verdict == "pass"


def test_permissions_are_judged_for_the_user_who_will_run_the_node(path):
    config = config_at(path, more='[web]\npassword = "long enough"\n[mqtt]\nca_file = "absent.crt"')
    path.chmod(0o644)
    (path.parent / "sensor").touch(mode=0o600)
    stranger = User("svc", os.geteuid() + 1, frozenset())
    seen = [(finding.verdict, finding.seen) for finding in check_permissions(config, path, stranger)]
    assert seen == [
        ("fail", f"svc cannot write to {path.parent / 'state'}"),
        ("fail", f"svc may not open {path.parent / 'sensor'}"),
        ("fail", f"{path.parent / 'absent.crt'} does not exist"),
        ("warn", f"anyone may read the password in {path}"),
    ]


def test_settings_that_are_valid_but_would_disappoint(path):
    text = CONFIG.format(node="shadow = true", more='[[commands]]\nrun = ["no-such-program"]')
    config = parse_config(text.replace('"sensor"', '"/dev/ttyUSB7"'), path)
    found = [(finding.topic, finding.verdict) for finding in site_checks.check_settings(config)]
    assert found == [("actions", "warn"), ("ports", "warn"), ("commands", "fail")]


def test_with_nothing_attached_each_part_fails_by_itself(path, capsys, monkeypatch):
    monkeypatch.setattr(listening, "APPEAR_S", 0)
    config_at(path, more=f"[mqtt]\nport = {free_port()}")
    status, findings = run_check(path, capsys)
    assert status == 1
    assert [f["topic"] for f in findings if f["verdict"] == "fail"] == [
        "sensor",
        "output",
        "output",
        "broker",
    ]


def test_a_wrong_unit_fails_and_only_the_output_asked_for_is_switched(path, capsys):
    with Broker(path.parent) as broker, LcusBoard(path.parent / "relays") as relays:
        config = config_at(
            path, more=f"[mqtt]\nport = {broker.port}\n[web]\nlisten = '127.0.0.1:{broker.port}'"
        )
        with streaming(SerialLinesEmulator(config.sensor), at_rest(3000) * G):
            status, findings = run_check(path, capsys, "--switch", "siren")
        assert relays.wait_for(1, False)
    by_topic = {finding["topic"]: finding for finding in findings}
    assert status == 1
    assert [by_topic[topic]["verdict"] for topic in ("scale", "web", "broker")] == ["fail", "fail", "pass"]
    assert "m/s2" in f"{by_topic['scale']}"
    assert (relays.history(1), relays.state(2)) == ([True, False], None)


def test_an_unknown_output_is_refused_before_anything_is_touched(path, capsys):
    config_at(path)
    assert main(["check", str(path), "--switch", "sirens"]) == 2
    assert "did you mean `siren`" in capsys.readouterr().err


def test_an_emulated_site_is_told_to_start_its_stand_in(path, capsys, monkeypatch):
    monkeypatch.setattr("edge.study.commission.check.STAND_IN_WAIT_S", 0.2)
    assert main(["init", str(path), "--emulated"]) == 0
    capsys.readouterr()
    status, findings = run_check(path, capsys)
    (failure,) = (finding for finding in findings if finding["verdict"] == "fail")
    assert status == 1 and "--stand-in" in failure["remedy"]
