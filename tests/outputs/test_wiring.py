"""Configurations that cannot work are refused in one line that names the cause."""

from pathlib import Path

import pytest

from edge.errors import InputError
from edge.node.config import parse_config

HEAD = """
node = {id = "here"}
sensor = {type = "serial-lines", port = "/dev/ttyACM0", rate_hz = 100, unit = "g"}
mqtt = {}
outputs.a = {type = "gpio", pin = 17}
"""


def action(keys):
    return f'actions = [{{name = "x", outputs = ["a"], {keys}}}]'


def healthy(keys):
    contact = f'outputs.h = {{type = "gpio", pin = 5, {keys}}}\n'
    return contact + 'actions = [{name = "x", when = "healthy", outputs = ["h"]}]'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('outputs.b = {type = "gpio", pin = 17}', "both use GPIO 17"),
        ('outputs.b = {type = "gpio", pin = 5, feedback_pin = 17}', "both use GPIO 17"),
        ('inputs.b = {type = "silence", pin = 17}', "both use GPIO 17"),
        ('outputs.b = {type = "gpio", pin = 40}', "27"),
        (
            'outputs.b = {type = "usb-relay", port = "/p"}\noutputs.c = {type = "usb-relay", port = "/p"}',
            "channel 1",
        ),
        (
            'outputs.b = {type = "usb-relay", port = "/p"}\n'
            'outputs.c = {type = "modbus", port = "/p", coil = 0}',
            "same type",
        ),
        ('outputs.b = {type = "modbus", coil = 0}', "give host"),
        ('outputs.b = {type = "gpio", pin = 5, pulse_s = 1, normally_energised = true}', "pulsing"),
        ('outputs.b = {type = "gpio", pin = 5, normally_energized = true}', "normally_energised"),
        ('outputs."a/b" = {type = "gpio", pin = 5}', "letters"),
        (
            'actions = [{name = "x", when = "alarm", outputs = ["horn"]}]',
            "'horn', which is no output: there are a",
        ),
        (action('when = "alarm"}, {name = "x", outputs = ["a"], when = "alarm"'), "two actions"),
        (action('when = "alarm"}, {name = "y", outputs = ["a"], when = "healthy"'), "no other action"),
        (action('when = "alarm", pgv_cm_s = 5'), '"predicted" or "measured"'),
        (action('when = "measured", pgv_cm_s = 5, probability = 0.5'), "probability does nothing"),
        (action('when = "measured"'), "needs a threshold"),
        (action('when = "level"'), "needs level"),
        (action('when = "predicted", pgv_cm_s = 5, probability = 80'), "probability"),
        (action('when = "predicted", pgv_cm_s = nan'), "pgv_cm_s"),
        (action('when = "alarm", hold_s = 5, latch = true'), "not both"),
        (action('when = "alarm", reset = "button"'), "needs latch"),
        (action('when = "alarm", latch = true, reset = "button"'), "has none"),
        (action('when = "alarm", vote = {needed = 3, peers = ["b"]}'), "never be met"),
        (action('when = "alarm", vote = {needed = 2, peers = ["b", "b"]}'), "twice"),
        (action('when = "alarm", vote = {needed = 2, peers = ["b", "c/#"]}'), "node id"),
        (
            action('when = "alarm"') + '\ninputs.r = {type = "reset", pin = 5, latches = ["x"]}',
            "no latching action",
        ),
        (healthy("normally_energised = true"), "healthy contact"),
        (healthy('safe_state = "keep"'), "healthy contact"),
    ],
)
def test_refusal(text, words):
    with pytest.raises(InputError) as refusal:
        parse_config(HEAD + text, Path("node.toml"))
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)
