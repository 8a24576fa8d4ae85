"""Makes one HTML file, which needs no server and no internet, out of the page's scripts and some data."""

import base64
import hashlib
import re
from html import escape
from pathlib import Path

import msgspec

STATIC = Path(__file__).with_name("static")

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


def standalone_page(title: str, script: str, data: object) -> str:
    """`script` names a module in `static`, which finds `data` as JSON in the element with the id `data`."""
    code = "\n".join(_modules(script, {}).values())
    style = (STATIC / "style.css").read_text(encoding="utf-8")
    policy = f"default-src 'none'; script-src {_digest(code)}; style-src {_digest(style)}; img-src data:"
    # In JSON, < occurs only within strings, where its escape means the same and cannot close the element.
    payload = msgspec.json.encode(data).decode().replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{escape(title)}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
<noscript>This page draws its maps and tables with JavaScript.</noscript>
<script id="data" type="application/json">{payload}</script>
<script type="module">{code}</script>
</body>
</html>
"""


def _modules(name: str, found: dict[str, str]) -> dict[str, str]:
    """Each module after those that it imports. They share one scope here, so their names must not clash."""
    if name not in found:
        source = (STATIC / name).read_text(encoding="utf-8")
        for imported in _IMPORT.findall(source):
            _modules(imported, found)
        found[name] = _IMPORT.sub("", source)
    return found


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
