"""Runs the page and the bulletins for as long as the regional node feeds them."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from edge.errors import InputError
from edge.messages.base import Message
from edge.regional.desk import Desk
from edge.regional.page.office import Office
from edge.regional.page.settings import PageSettings

log = logging.getLogger(__name__)

_TICK_S = 0.5
_RETRY_S = 10.0
_BACKLOG = 1000


def serve(desk: Desk) -> None:
    asyncio.run(_serve(desk))


async def _serve(desk: Desk) -> None:
    office, ended = Office(desk), asyncio.Event()
    threading.Thread(
        target=_listen, args=(desk, office, asyncio.get_running_loop(), ended), name="inbox", daemon=True
    ).start()
    page = asyncio.create_task(_host(desk.briefing.page, office)) if desk.briefing.page else None
    try:
        while not ended.is_set():
            if page and page.done():
                page.result()
            with _surviving():
                await office.tick()
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), _TICK_S)
        await office.tick(closing=True)
    finally:
        if page:
            page.cancel()
            await asyncio.wait([page])
        office.close()


def _listen(desk: Desk, office: Office, loop: asyncio.AbstractEventLoop, ended: asyncio.Event) -> None:
    room = threading.Semaphore(_BACKLOG)

    def hear(message: Message) -> None:
        room.release()
        with _surviving():
            office.hear(message)

    try:
        for message in desk.messages():
            room.acquire()
            loop.call_soon_threadsafe(hear, message)
    finally:
        loop.call_soon_threadsafe(ended.set)


@contextmanager
def _surviving() -> Iterator[None]:
    """One node's odd message must not cost the page, or another earthquake's bulletin."""
    try:
        yield
    except Exception:
        log.exception("the page met an error, and goes on")


async def _host(settings: PageSettings, office: Office) -> None:
    """Keeps trying, since the bulletins must go on whether or not the page can be served."""
    # With no [page], aiohttp is never loaded.
    from edge.regional.page.feed import Feed
    from edge.regional.page.routes import make_app
    from edge.web.serving import serving

    feed, said = Feed(office), None
    while True:
        try:
            async with serving(make_app(settings, office, feed), settings):
                try:
                    await feed.run()
                finally:
                    feed.audience.dismiss()
        except InputError as error:
            if str(error) != said:
                log.warning("the page is not being served: %s", said := str(error))
        await asyncio.sleep(_RETRY_S)
