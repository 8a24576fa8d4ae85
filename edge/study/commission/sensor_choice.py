"""Settles `[sensor]` from what is found, what the flags say and what the installer answers."""

from collections.abc import Callable
from typing import Any

import msgspec
from msgspec import inspect

from edge.errors import InputError
from edge.settings import convert_settings
from edge.study.commission import discovery
from edge.study.commission.interview import Interview
from firmware_io.sensors.settings import SENSOR_KINDS, SensorSettings

_QUESTIONS = {
    "port": "Serial port",
    "rate_hz": "Samples a second",
    "unit": "Unit of the numbers (g, mg, m/s2 or cm/s2)",
    "name": "The IIO device's name",
    "network": "The station's network code",
    "station": "The station's code",
    "scale": "m/s² a count",
    "device_id": "The sensor's device_id",
}
_OFFERS = {
    "shake-udp": ("listen", "Address and port to listen on (0.0.0.0:8888 to hear another computer)"),
    "seedlink": ("host", "The SeedLink server"),
    "openeew": ("host", "The MQTT broker to which the sensor sends"),
}


def settle_sensor(interview: Interview, kind: str | None, given: dict[str, str]) -> dict[str, Any]:
    """A valid `[sensor]` table. What is `given` outranks what is found, and questions fill the rest."""
    if kind in _OFFERS:
        table = {"type": kind}
    elif "port" in given:
        table = _on_port(given, kind)
    else:
        table = _attached(interview, kind, given)
    fields = _fields(table["type"])
    if "unit" in given or "scale" in given:
        table = {key: value for key, value in table.items() if key not in ("unit", "scale")}
    table |= {key: _typed(text, fields.get(key)) for key, text in given.items()}
    _ask_the_rest(interview, table, fields)
    settings = convert_settings(table, SensorSettings, source="the sensor's settings", key="sensor")
    if settings.kind == "shake-udp":
        print(f"Listening for a datacast on {settings.listen}...", flush=True)
        table |= (discovery.identify_shake(settings.address) or {}) | table
    return table


def _on_port(given: dict[str, str], kind: str | None) -> dict[str, Any]:
    stated = "rate_hz" in given and ("unit" in given or "scale" in given)
    if stated or kind not in (None, "serial-lines"):
        return {"type": kind or "serial-lines"}
    print(f"Listening to {given['port']}...", flush=True)
    table = discovery.identify_serial(given["port"])
    if table and kind in (None, table["type"]):
        return _announced(table)
    if kind is None:
        raise InputError(f"no sensor was recognised on {given['port']}: name its type with --sensor")
    return {"type": kind}


def _attached(interview: Interview, kind: str | None, given: dict[str, str]) -> dict[str, Any]:
    if kind and given:
        return {"type": kind}
    print("Looking for sensors...", flush=True)
    found = [_announced(table) for table in discovery.find_sensors() if kind in (None, table["type"])]
    if len(found) > 1 and not interview.interactive:
        raise InputError("there are several sensors: choose one with --sensor or --port")
    if len(found) > 1:
        numbers = [str(number + 1) for number in range(len(found))]
        return found[int(interview.choose("Which, counting from the top", numbers, "1")) - 1]
    if not (found or kind or interview.interactive):
        raise InputError(
            "no sensor was found: plug it in, name it with --sensor and --port, or try --emulated"
        )
    return (
        found[0]
        if found
        else {"type": kind or interview.choose("None found. Its type", list(SENSOR_KINDS), "")}
    )


def _announced(table: dict[str, Any]) -> dict[str, Any]:
    print("Found", ", ".join(f"{key} = {value}" for key, value in table.items()), flush=True)
    return table


def _ask_the_rest(interview: Interview, table: dict[str, Any], fields: dict[str, inspect.Field]) -> None:
    key, question = _OFFERS.get(table["type"], ("", ""))
    if key and key not in table:
        table[key] = interview.ask(question, fields[key].default, str)
    needed = [key for key, field in fields.items() if field.required]
    needed += ["unit"] if "unit" in fields and "scale" not in table else []
    for key in (key for key in needed if key not in table):
        if not interview.interactive:
            raise InputError(f"a {table['type']} sensor needs its {key}: add --set {key}=...")
        table[key] = interview.ask(_QUESTIONS[key], "", _reader(fields[key]))


def _reader(field: inspect.Field) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        if not text:
            raise ValueError("this has no default")
        return _typed(text, field)

    return read


def _fields(kind: str) -> dict[str, inspect.Field]:
    described = inspect.type_info(SENSOR_KINDS[kind])
    assert isinstance(described, inspect.StructType)
    return {field.name: field for field in described.fields}


def _typed(text: str, field: inspect.Field | None) -> Any:
    """Typed text as its key wants it: a station called 004 stays text. The loader judges the result."""
    kinds = getattr(field.type, "types", (field.type,)) if field else ()
    if any(isinstance(kind, inspect.TupleType | inspect.VarTupleType) for kind in kinds):
        return [word.strip(" \"'") for word in text.strip("[] ").split(",")]
    if not any(isinstance(kind, inspect.StrType) for kind in kinds):
        try:
            return msgspec.json.decode(text.lower().replace(",", "."), type=int | float | bool)
        except msgspec.DecodeError:
            pass
    return text
