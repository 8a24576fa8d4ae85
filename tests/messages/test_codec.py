import json
import math
from contextlib import suppress
from datetime import UTC
from importlib.resources import files

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from edge.messages.base import Stamper
from edge.messages.codec import MessageError, decode, encode, message_types
from edge.messages.schema import json_schema
from edge.profiles import load_profile
from edge.study.simulate.earthquake import demo_earthquake
from edge.study.simulate.sensors import sensor_model
from edge.warning.detector import Detector
from firmware_io.block import Block
from tests.support.messages import START, Speaker

SHIPPED = json.loads(files("edge.messages").joinpath("messages.schema.json").read_text(encoding="utf-8"))
VALIDATOR = Draft202012Validator(SHIPPED)


def example(kind):
    """A value of a type as msgspec describes it, with every optional part filled in."""
    match type(kind).__name__:
        case "StructType":
            return kind.cls(**{f.name: example(f.type) for f in kind.fields if f.name != "schema"})
        case "Metadata":
            return example(kind.type)
        case "UnionType":
            return example(kind.types[0])
        case "LiteralType":
            return kind.values[0]
        case "VarTupleType":
            return (example(kind.item_type),)
        case "TupleType":
            return tuple(map(example, kind.item_types))
        case "ListType":
            return [example(kind.item_type)]
        case "DictType":
            return {example(kind.key_type): example(kind.value_type)}
        case name:
            plain = {
                "Str": 'é "\n',
                "Int": 2,
                "Float": 0.1,
                "Bool": True,
                "Bytes": b"\0\xff",
                "DateTime": START,
            }
            return plain[name.removesuffix("Type")]


def changed(message, **fields):
    return json.dumps(json.loads(encode(message)) | fields)


def test_the_shipped_schema_is_current():
    Draft202012Validator.check_schema(SHIPPED)
    command = "python -m edge.messages.schema > edge/messages/messages.schema.json"
    assert json.loads(msgspec.json.encode(json_schema())) == SHIPPED, f"run {command}"


def test_the_types_of_the_first_release_are_all_known():
    assert {"pick", "estimate", "alarm", "dismissed", "relay", "summary", "status", "origin"} < {
        *message_types()
    }


@pytest.mark.parametrize("name", message_types())
def test_each_type_is_one_valid_line_that_reads_back(name):
    message = example(msgspec.inspect.type_info(message_types()[name]))
    line = encode(message)
    assert b"\n" not in line
    assert decode(line) == message
    VALIDATOR.validate(json.loads(line))


def test_what_the_detector_says_is_valid():
    accel_m_s2 = sensor_model("adxl355").record(demo_earthquake(shaking_s=15).accel_m_s2, 100.0, seed=0)
    detector = Detector(rate_hz=100.0, profile=load_profile("italy"), stamper=Stamper("school-1", "run"))
    said = detector.feed(Block(accel_m_s2, 1_700_000_000 * 10**9, 100.0)) + detector.finish()
    assert {"pick", "estimate", "alarm", "summary"} <= {message.type for message in said}
    for message in said:
        VALIDATOR.validate(json.loads(encode(message, record="demo")))
        assert decode(encode(message)) == message


@pytest.mark.parametrize("wrong", [{"basis": "hunch"}, {"expires": None}, {"id": 7}, {"type": "summary"}])
def test_schema_and_codec_refuse_the_same(wrong):
    text = changed(Speaker().alarm(), **wrong)
    assert not VALIDATOR.is_valid(json.loads(text))
    with pytest.raises(MessageError):
        decode(text)


def test_what_a_later_release_adds_is_tolerated():
    alarm = Speaker().alarm()
    for text, read in [(changed(alarm, colour={"a": [1]}), alarm), (changed(alarm, type="tsunami"), None)]:
        assert decode(text) == read
        VALIDATOR.validate(json.loads(text))
    with pytest.raises(MessageError, match="schema 2 is newer"):
        decode(changed(alarm, schema=2))


def test_numpy_values_are_plain_and_nan_is_null():
    estimate = Speaker().estimate()
    odd = msgspec.structs.replace(estimate, pd_cm=np.float64("nan"), pgv_cm_s=math.inf, level=np.int64(3))
    for line in (encode(odd), encode(odd, record="a")):
        assert decode(line) == msgspec.structs.replace(estimate, pd_cm=None, pgv_cm_s=None)


def test_times_are_utc_and_usable():
    alarm = Speaker().alarm()
    assert json.loads(encode(alarm))["time"] == "2025-03-01T12:00:00Z"
    assert decode(changed(alarm, time="2025-03-01T13:00:00+01:00")).time.astimezone(UTC) == START
    for time in ("2025-03-01T12:00:00", "9999-12-31T23:59:59Z", "0001-01-01T00:00:00+01:00"):
        with pytest.raises(MessageError, match="UTC"):
            decode(changed(alarm, expires=time))


@pytest.mark.parametrize(
    "data", [b"", b"[]", b"{}", b'{"type":"\xff"}', b'{"x":' + b"[" * 100_000, "\ud800"], ids=len
)
def test_rubbish_is_refused(data):
    with pytest.raises(MessageError):
        decode(data)


@given(st.integers(0, 250), st.integers(0, 5), st.binary(max_size=5))
def test_a_damaged_message_raises_nothing_but_message_error(at, cut, inserted):
    line = encode(Speaker().summary())
    with suppress(MessageError):
        message = decode(line[:at] + inserted + line[at + cut :])
        assert message is None or message.type == "summary"
