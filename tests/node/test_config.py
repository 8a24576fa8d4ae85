import re
from pathlib import Path

import msgspec
import pytest

from edge.errors import InputError
from edge.node.config import AlarmSettings, Config, NodeSettings, load_config, load_state_dir, parse_config
from edge.node.health.settings import HealthSettings

REFERENCE = (Path(__file__).parents[2] / "docs/configuration.md").read_text()
EXAMPLE = re.search(r"```toml\n(.*?)```", REFERENCE, re.DOTALL)[1]


def parse(text):
    return parse_config(text, Path("/site/node.toml"))


def test_the_manuals_example_is_a_working_node():
    config = parse(EXAMPLE)
    assert (config.node.state_dir, config.sensor.port) == (Path("/site/state"), "/dev/ttyUSB0")
    assert (config.outputs["siren"].pin, config.actions[0].hold_s, config.mqtt.address[1]) == (17, 60, 1883)
    assert config.load_profile().damage_pgv_cm_s == 6.1


@pytest.mark.parametrize("table", [Config, NodeSettings, AlarmSettings, HealthSettings])
def test_the_reference_names_every_key(table):
    for field in msgspec.structs.fields(table):
        assert re.search(rf"`\[*{field.name}[].`]", REFERENCE), field.name


def test_every_relative_path_starts_at_the_file(tmp_path):
    (tmp_path / "mine.toml").write_text('base = "italy"')
    text = EXAMPLE.replace("/dev/ttyUSB0", "sensor").replace('state_dir = "state"', "")
    text += (
        '[outputs.lamp]\ntype = "usb-relay"\nport = "lamp"\n[alarm]\nprofile = "mine.toml"\npgv_cm_s = 3\n'
    )
    (tmp_path / "node.toml").write_text(text)
    config = load_config(tmp_path / "node.toml")
    assert (config.sensor.port, config.outputs["lamp"].port) == (f"{tmp_path}/sensor", f"{tmp_path}/lamp")
    assert config.node.state_dir == load_state_dir(tmp_path / "node.toml") == tmp_path / "state"
    assert (config.load_profile().name, config.load_profile().damage_pgv_cm_s) == ("mine", 3)


@pytest.mark.parametrize(
    ("clean", "typed", "words"),
    [
        ("school-1", "school/#", "MQTT topics"),
        ("longitude = 14.27", "", "both latitude and longitude"),
        ("40.85", "408.5", "node.latitude"),
        ('["siren"]', '["sirens"]', "no output"),
        ("[mqtt]", "[health]\nmains_pin = 17\n[mqtt]", "both use GPIO 17"),
        ("[mqtt]", '[outputs.b]\ntype = "usb-relay"\nport = "/dev/ttyUSB0"\n[mqtt]', "both use /dev/ttyUSB0"),
        ("hold_s = 60", 'vote = {needed = 2, peers = ["school-1"]}', "leave out 'school-1'"),
        ('[mqtt]\nhost = "127.0.0.1"\nport = 1883', "[regional]", "needs an [mqtt] table"),
        ("[mqtt]", "[alarm]\nprobability = 50\n[mqtt]", "alarm.probability"),
    ],
)
def test_tables_that_cannot_work_together_are_refused(clean, typed, words):
    with pytest.raises(InputError, match=r"^/site/node\.toml: ") as caught:
        parse(EXAMPLE.replace(clean, typed))
    assert words in str(caught.value)
