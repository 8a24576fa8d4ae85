"""Serves a page's own files."""

from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

FILE_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def file_handler(path: Path) -> Handler:
    """Read once, so that the wall still loads when the card has stalled."""
    body = path.read_bytes()

    async def serve(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=FILE_TYPES[path.suffix], charset="utf-8")

    return serve
