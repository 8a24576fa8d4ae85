"""The regional page's HTTP routes."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec
from aiohttp import web

from edge.messages.bulletin import Bulletin
from edge.messages.codec import encode
from edge.regional.bulletin.files import MEDIA_TYPES, file_stem, to_html, to_map
from edge.regional.bulletin.quakeml import to_quakeml
from edge.regional.drawing.outline import read_outline
from edge.regional.drawing.scales import INTENSITY
from edge.regional.drawing.standalone import STATIC as DRAWING
from edge.regional.page.feed import Feed
from edge.regional.page.office import WAVEFORM_PATIENCE_S, Office, utc_now
from edge.regional.page.settings import PageSettings
from edge.regional.page.waveform import waveform_zip
from edge.web.files import FILE_TYPES, file_handler
from edge.web.guard import RefusalError, guarded_app

STATIC = Path(__file__).with_name("static")


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    password: str
    node: str


class _ExclusionOrder(_Order):
    excluded: bool = True
    reason: Annotated[str, msgspec.Meta(max_length=200)] = ""


class _WaveformOrder(_Order):
    duration_s: Annotated[float, msgspec.Meta(ge=1, le=600)] = 60.0


Order = TypeVar("Order", bound=_Order)


def make_app(settings: PageSettings, office: Office, feed: Feed) -> web.Application:
    app, routes = guarded_app(settings), _Routes(settings, office, feed)
    files = [path for folder in (DRAWING, STATIC) for path in folder.iterdir() if path.suffix in FILE_TYPES]
    app.add_routes(
        [
            web.get("/", file_handler(STATIC / "index.html")),
            *(web.get(f"/static/{path.name}", file_handler(path)) for path in files),
            web.get("/live", routes.live),
            web.get("/api/setup", routes.setup),
            web.get("/api/network", routes.network),
            web.get("/api/node", routes.node),
            web.get(r"/api/bulletins/{name:[\w-]+}.{suffix:json|xml|geojson|html}", routes.bulletin),
            web.post("/api/exclusion", routes.exclusion),
            web.post("/api/forget", routes.forget),
            web.post("/api/waveform", routes.waveform),
        ]
    )
    return app


def _json(value: object) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), content_type="application/json")


def _download(body: bytes, media_type: str, name: str) -> web.Response:
    disposition = f'attachment; filename="{name}"'
    return web.Response(body=body, content_type=media_type, headers={"Content-Disposition": disposition})


class _Routes:
    def __init__(self, settings: PageSettings, office: Office, feed: Feed) -> None:
        self._office = office
        self._feed = feed
        self._can_operate = bool(settings.password or settings.password_file)
        outline = read_outline(settings.outline) if settings.outline else None
        self._outline = msgspec.Raw(msgspec.json.encode(outline))
        # One worker: when everyone opens a new bulletin at once, its maps are drawn once.
        self._draughtsman = ThreadPoolExecutor(1, "maps")
        self._map = lru_cache(maxsize=8)(to_map)

    async def live(self, request: web.Request) -> web.StreamResponse:
        return await self._feed.audience.serve(request, self._feed.greeting())

    async def setup(self, _: web.Request) -> web.Response:
        briefing = self._office.briefing
        return _json(
            {
                "network": briefing.network,
                "simulated": briefing.simulated,
                "can_operate": self._can_operate,
                "targets": briefing.targets,
                "intensity": INTENSITY,
                "outline": self._outline,
            }
        )

    async def network(self, _: web.Request) -> web.Response:
        return _json(self._feed.network())

    async def node(self, request: web.Request) -> web.Response:
        return _json(self._office.nodes.detail(self._known(request.query.get("id", ""))))

    async def bulletin(self, request: web.Request) -> web.Response:
        name, suffix = request.match_info["name"], request.match_info["suffix"]
        bulletin = await asyncio.to_thread(self._office.archive.get, name)
        if bulletin is None:
            raise RefusalError(404, "there is no such bulletin")
        body = await asyncio.get_running_loop().run_in_executor(
            self._draughtsman, self._render, bulletin, suffix
        )
        return _download(body, MEDIA_TYPES[suffix], f"{file_stem(name)}.{suffix}")

    async def exclusion(self, request: web.Request) -> web.Response:
        order = await self._order(request, _ExclusionOrder)
        self._office.exclude(order.node, order.excluded, " ".join(order.reason.split()))
        return _json({"ok": True})

    async def forget(self, request: web.Request) -> web.Response:
        order = await self._order(request, _Order)
        if objection := self._office.nodes.forget(order.node, utc_now()):
            raise RefusalError(409, objection)
        return _json({"ok": True})

    async def waveform(self, request: web.Request) -> web.Response:
        order = await self._order(request, _WaveformOrder)
        station, status = self._office.nodes.station(order.node), self._office.nodes.status(order.node)
        try:
            answer = await self._office.fetch_waveform(order.node, order.duration_s)
        except TimeoutError:
            raise RefusalError(504, f"the node did not answer within {WAVEFORM_PATIENCE_S:.0f} s") from None
        if not answer.miniseed:
            raise RefusalError(502, f"the node has no waveform: {answer.error or 'it gave no reason'}")
        stem = f"{file_stem(order.node)}-{answer.time:%Y%m%dT%H%M%S}"
        try:
            body = await asyncio.to_thread(
                waveform_zip, stem, answer.miniseed, answer.scale_m_s2_per_count, station, status
            )
        except ValueError as error:
            raise RefusalError(502, f"the node's answer cannot be read: {error}") from None
        return _download(body, "application/zip", f"{stem}.zip")

    def _render(self, bulletin: Bulletin, suffix: str) -> bytes:
        network = self._office.briefing.network
        if suffix == "json":
            return encode(bulletin)
        if suffix == "xml":
            return to_quakeml(bulletin, network)
        geojson = self._map(bulletin)
        return geojson if suffix == "geojson" else to_html(bulletin, network, geojson, self._outline)

    async def _order(self, request: web.Request, kind: type[Order]) -> Order:
        try:
            order = msgspec.json.decode(await request.read(), type=kind)
        except msgspec.DecodeError as error:
            raise RefusalError(400, str(error)) from None
        self._known(order.node)
        return order

    def _known(self, node: str) -> str:
        if node not in self._office.nodes:
            raise RefusalError(404, "there is no such node")
        return node
