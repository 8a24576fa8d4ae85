"""The status page's live routes: its files, the node's state, and the three commands."""

import asyncio
import time
from pathlib import Path
from typing import Annotated

import msgspec
from aiohttp import web
from prometheus_client import generate_latest

from edge.links.settings import PageLaunch
from edge.messages.codec import encode
from edge.node.control.client import NodeUnreachableError, ask
from edge.node.control.protocol import Command, Drill, Reset, Silence
from edge.web.files import FILE_TYPES, file_handler
from edge.web.guard import RefusalError, guarded_app
from edge.web.history_routes import HistoryRoutes
from edge.web.live import Live
from edge.web.metrics import Metrics

STATIC = Path(__file__).with_name("static")


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    password: str
    by: Annotated[str, msgspec.Meta(max_length=100)] = ""
    duration_s: Annotated[float, msgspec.Meta(ge=0)] | None = None
    latch: Annotated[str, msgspec.Meta(max_length=200)] | None = None


def make_app(launch: PageLaunch, live: Live) -> web.Application:
    app, node = guarded_app(launch.web), _NodeRoutes(launch.state_dir, live)
    app.add_routes(
        [
            web.get("/", file_handler(STATIC / "page.html")),
            web.get("/wall", file_handler(STATIC / "wall.html")),
            web.get("/favicon.ico", file_handler(STATIC / "icon.svg")),
            *(
                web.get(f"/static/{path.name}", file_handler(path))
                for path in STATIC.iterdir()
                if path.suffix in FILE_TYPES
            ),
            web.get("/live", node.live),
            web.get("/metrics", node.metrics),
            web.get("/api/status", node.status),
            web.post("/api/{command:drill|silence|reset}", node.command),
            *HistoryRoutes(launch).routes(),
        ]
    )
    return app


class _NodeRoutes:
    def __init__(self, state_dir: Path, live: Live) -> None:
        self._state_dir = state_dir
        self._live = live

    async def live(self, request: web.Request) -> web.StreamResponse:
        traces = "traces" in request.query
        return await self._live.audience.serve(request, self._live.greeting(traces=traces), bulk=traces)

    async def metrics(self, _: web.Request) -> web.Response:
        view = self._live.wall.view(time.monotonic())
        body = generate_latest(Metrics(self._live, view.cause == "earthquake"))
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def status(self, _: web.Request) -> web.Response:
        if self._live.wall.status is None:
            raise RefusalError(503, "the node does not answer")
        return web.Response(body=encode(self._live.wall.status), content_type="application/json")

    async def command(self, request: web.Request) -> web.Response:
        try:
            order = msgspec.json.decode(await request.read(), type=_Order)
            command = _command(request.match_info["command"], order, request.remote)
            reply = await asyncio.to_thread(ask, self._state_dir, command)
        except msgspec.DecodeError as error:
            raise RefusalError(400, str(error)) from None
        except NodeUnreachableError:
            raise RefusalError(503, "the node does not answer") from None
        return web.json_response({"ok": reply.ok, "text": reply.text}, status=200 if reply.ok else 409)


def _command(name: str, order: _Order, address: str | None) -> Command:
    person = " ".join("".join(letter if letter.isprintable() else " " for letter in order.by).split())
    by = f"{person} (page, {address})" if person else f"page, {address}"
    if name == "drill":
        return Drill(by=by, duration_s=order.duration_s)
    if name == "silence":
        return Silence(by=by)
    if not order.latch:
        raise RefusalError(400, "a reset must name its `latch`")
    return Reset(by=by, latch=order.latch)
