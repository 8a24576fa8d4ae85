"""Commissions a site, whether or not its node is running."""

import shlex
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from edge.errors import InputError
from edge.messages.health import ClockState
from edge.node.config import Config
from edge.node.process import is_running
from edge.settings import settings_digest, suggest
from edge.study.commission import site_checks
from edge.study.commission.findings import Finding
from edge.study.commission.permissions import check_permissions, node_user
from edge.study.commission.sensor_checks import judge_sensor
from edge.study.commission.site_file import EMULATED_SENSOR
from edge.study.commission.survey import survey_node, survey_sensor
from edge.warning.profile import Profile
from firmware_io.errors import DeviceError

STAND_IN_WAIT_S = 10.0


def check_site(config: Config, path: Path, *, duration_s: float, switch: Sequence[str]) -> Iterator[Finding]:
    profile = config.load_profile()
    running = is_running(config.node.state_dir)
    for name in switch:
        if name not in config.outputs:
            raise InputError(f"--switch: no output is called {name!r}: {suggest(name, config.outputs)}")
    if switch and running:
        raise InputError(
            "the running node holds the outputs: stop it to use --switch, or run `primawave drill`"
        )
    yield Finding("settings", "pass", f"{path} is valid: node {config.node.id}, profile {profile.name}")
    yield from site_checks.check_settings(config)
    if running:
        yield from _through_node(config, profile, duration_s)
    elif _lacks_stand_in(config):
        remedy = f"start `primawave emulate {shlex.quote(str(path))} --stand-in &`, and check again"
        yield Finding("sensor", "fail", "the emulated sensor and relays are not running", remedy)
    else:
        yield from _directly(config, profile, duration_s, switch)
    yield from site_checks.check_broker(config)
    yield from check_permissions(config, path, node_user(path))


def _lacks_stand_in(config: Config) -> bool:
    """Waits a little, as a stand-in that was started just before may not be up yet."""
    port = Path(str(getattr(config.sensor, "port", "")))
    if not port.name.startswith(str(EMULATED_SENSOR["port"])):
        return False
    until_s = time.monotonic() + STAND_IN_WAIT_S
    while not port.exists() and time.monotonic() < until_s:
        time.sleep(0.1)
    return not port.exists()


def _directly(
    config: Config, profile: Profile, duration_s: float, switch: Sequence[str]
) -> Iterator[Finding]:
    try:
        yield from judge_sensor(survey_sensor(config, duration_s), config, profile)
    except DeviceError as error:
        yield Finding.from_error("sensor", "fail", error)
    yield from site_checks.check_outputs(config, switch)
    yield from site_checks.check_ports(config)
    yield from site_checks.check_host(config)


def _through_node(config: Config, profile: Profile, duration_s: float) -> Iterator[Finding]:
    """Opens no device and no port, so the node protects throughout."""
    status, survey = survey_node(config, duration_s)
    if status.config_hash != settings_digest(config):
        seen = "the running node was started with other settings than this file's"
        yield Finding(
            "node", "warn", seen, "restart it (`sudo systemctl restart primawave`), and check again"
        )
    if status.protecting:
        yield Finding("node", "pass", f"running and {status.state}, so the sensor is heard through it")
    else:
        yield Finding("node", "fail", f"running, but not protecting ({status.state})", "see the faults below")
    findings = [Finding.from_fault(fault) for fault in status.faults if fault.code != "clock-unsynchronised"]
    faulty = {finding.topic for finding in findings}
    if survey and "scale" not in faulty:
        yield from (
            finding for finding in judge_sensor(survey, config, profile) if finding.topic not in faulty
        )
    yield from findings
    for output in status.outputs:
        if all(fault.subject != output.name for fault in status.faults):
            yield Finding("output", "pass", f"{output.name}: {'on' if output.on else 'off'}, says the node")
    yield site_checks.check_clock(status.clock or ClockState(), config)
