"""Listens for a page, and keeps idle visitors from using up its connections."""

import asyncio
import logging
import os
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import inf

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from edge.errors import InputError
from edge.links.settings import ServerSettings
from edge.links.tls import server_context

IDLE_S = 15.0
MAX_IDLE = 200
SWEEP_S = 0.5


@asynccontextmanager
async def serving(app: web.Application, settings: ServerSettings) -> AsyncIterator[None]:
    """Serves `app` while the block runs. Raises InputError if it cannot listen."""
    idle_since_s: dict[object, float] = {}

    @web.middleware
    async def note_activity(request: web.Request, handler: Handler) -> web.StreamResponse:
        idle_since_s[request.protocol] = inf
        try:
            return await handler(request)
        finally:
            idle_since_s[request.protocol] = time.monotonic()

    app.middlewares.append(note_activity)
    tls = server_context(settings.cert_file, settings.key_file) if settings.cert_file else None
    logging.getLogger("aiohttp.server").addFilter(_is_ours)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    sweeper = asyncio.create_task(_sweep(runner, idle_since_s))
    try:
        try:
            await web.TCPSite(runner, *settings.address, ssl_context=tls).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise InputError(f"cannot listen on {settings.listen} ({cause}); change `listen`") from None
        yield
    finally:
        sweeper.cancel()
        await runner.cleanup()


def _is_ours(record: logging.LogRecord) -> bool:
    """A visitor's malformed request is no news for the log."""
    return not (record.exc_info and isinstance(record.exc_info[1], (HttpProcessingError, ConnectionError)))


async def _sweep(runner: web.AppRunner, idle_since_s: dict[object, float]) -> None:
    """Closes connections that have long asked for nothing, and the longest idle when there are too many."""
    while runner.server:
        now_s, connections = time.monotonic(), runner.server.connections
        for gone in idle_since_s.keys() - set(connections):
            del idle_since_s[gone]
        idle = [c for c in connections if idle_since_s.setdefault(c, now_s) != inf and c.transport]
        idle.sort(key=idle_since_s.__getitem__, reverse=True)
        for rank, connection in enumerate(idle):
            if connection.transport and (rank >= MAX_IDLE or now_s - idle_since_s[connection] > IDLE_S):
                connection.transport.abort()
        await asyncio.sleep(SWEEP_S)
