"""Messages to and from the JSON that MQTT, the store and `--json` share."""

import operator
import pkgutil
from datetime import datetime
from functools import cache, reduce
from importlib import import_module

import msgspec

import edge.messages
from edge.messages.base import SCHEMA_VERSION, Message

MAX_MESSAGE_BYTES = 16 * 2**20


class MessageError(ValueError):
    """The bytes are not a message that this release can trust."""


class _Head(msgspec.Struct):
    type: str
    schema: int = SCHEMA_VERSION


@cache
def message_types() -> dict[str, type[Message]]:
    """Every message class of this package, by its `type`."""
    found: dict[str, type[Message]] = {}
    for module in pkgutil.iter_modules(edge.messages.__path__, "edge.messages."):
        for value in vars(import_module(module.name)).values():
            if isinstance(value, type) and issubclass(value, Message) and value is not Message:
                found[str(value.__struct_config__.tag)] = value
    return dict(sorted(found.items()))


def _plain(value: object) -> object:
    """numpy's scalars and arrays, which slip in easily, as Python's own."""
    to_list = getattr(value, "tolist", None)
    if to_list is None:
        raise NotImplementedError(f"a message cannot hold a {type(value).__name__}")
    return to_list()


def encode(message: Message, **extra: object) -> bytes:
    """One line of JSON, with no newline. NaN becomes null. `extra` adds fields, such as replay's `record`."""
    if extra:
        return msgspec.json.encode(msgspec.to_builtins(message, enc_hook=_plain) | extra, enc_hook=_plain)
    return msgspec.json.encode(message, enc_hook=_plain)


@cache
def _decoder() -> msgspec.json.Decoder[Message]:
    return msgspec.json.Decoder(reduce(operator.or_, message_types().values()))


def decode(data: bytes | str) -> Message | None:
    """The message, or None for a type that a later release added. Unknown fields are ignored."""
    if len(data) > MAX_MESSAGE_BYTES:
        raise MessageError(f"a message of {len(data)} bytes is above the limit of {MAX_MESSAGE_BYTES}")
    try:
        try:
            message = _decoder().decode(data)
        except msgspec.ValidationError:
            if msgspec.json.decode(data, type=_Head).type not in message_types():
                return None
            raise
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise MessageError(f"not a valid message: {error}") from None
    if message.schema > SCHEMA_VERSION:
        raise MessageError(f"message schema {message.schema} is newer than this release's {SCHEMA_VERSION}")
    _check_times(message)
    return message


def _check_times(value: msgspec.Struct | list[object] | tuple[object, ...]) -> None:
    """A time with no zone, or at the end of the calendar, would raise wherever it was first used."""
    for item in msgspec.structs.astuple(value) if isinstance(value, msgspec.Struct) else value:
        if isinstance(item, datetime):
            if item.tzinfo is None or not 1000 <= item.year <= 9000:
                raise MessageError(f"not a valid message: {item.isoformat()} is not a usable UTC time")
        elif isinstance(item, (msgspec.Struct, list, tuple)):
            _check_times(item)
