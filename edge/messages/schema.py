"""Generates the JSON Schema that ships beside this file.

python -m edge.messages.schema > edge/messages/messages.schema.json
"""

from typing import Any

import msgspec

from edge.messages.base import SCHEMA_VERSION
from edge.messages.codec import message_types

_ENVELOPE = ["schema", "type", "id", "node", "time", "test"]


def json_schema() -> dict[str, Any]:
    """Open to fields and types that later releases add, so that a reader may keep its copy."""
    types = message_types()
    references, definitions = msgspec.json.schema_components(types.values())
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "primawave message",
        "type": "object",
        "required": _ENVELOPE,
        "properties": {
            "schema": {"const": SCHEMA_VERSION},
            "type": {"type": "string"},
            "id": {"type": "string"},
            "node": {"type": "string"},
            "time": {"type": "string", "format": "date-time"},
            "test": {"type": "boolean"},
            "event": {"type": ["string", "null"]},
            "record": {"type": "string", "description": "In replay only: the record's name."},
        },
        "allOf": [
            {"if": {"properties": {"type": {"const": name}}}, "then": reference}
            for name, reference in zip(types, references, strict=True)
        ],
        "$defs": definitions,
    }


if __name__ == "__main__":
    print(msgspec.json.format(msgspec.json.encode(json_schema()), indent=1).decode())
