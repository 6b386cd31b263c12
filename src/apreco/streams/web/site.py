"""The HTTP server of one worker."""

from functools import partial
from pathlib import Path

from aiohttp import web

from apreco.streams.agents.settings import Observers
from apreco.streams.log.base import Log
from apreco.streams.web import guards
from apreco.streams.web.access import Access
from apreco.streams.web.api import ROUTES, Api
from apreco.streams.web.ledger_views import LedgerViews
from apreco.streams.web.metrics import Metrics
from apreco.streams.web.published_book import PublishedBook
from apreco.streams.web.worker_state import WorkerState

_STATIC = Path(__file__).with_name("static")
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_LARGEST_BODY = 64 * 1024
_SHUTDOWN_SECONDS = 1.0


class Site:
    """Give `observer` to the worker that runs on the same log and the same event loop."""

    def __init__(self, log: Log, access: Access) -> None:
        self.worker_state = WorkerState()
        views = LedgerViews(log, self.worker_state)
        self.book = PublishedBook(log, views)
        self.observer = Observers(self.worker_state, self.book)
        self._access = access
        self._metrics = Metrics(log, self.worker_state)
        app = web.Application(middlewares=[guards.guard(access)], client_max_size=_LARGEST_BODY)
        app.on_response_prepare.append(guards.add_headers)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/readyz", self._readiness)
        app.router.add_get("/metrics", self._scrape)
        app.router.add_get("/", self._page, name="page")
        app.router.add_static("/static", _STATIC, name="static")
        api = Api(log, views, self.book, access)
        for route in ROUTES:
            path = route.path.replace("}", ":.+}")  # A name may hold a slash or a brace.
            app.router.add_route(route.method, path, partial(api.answer, route))
        self._runner = web.AppRunner(
            app, access_log=None, handler_cancellation=True, shutdown_timeout=_SHUTDOWN_SECONDS
        )

    @property
    def url(self) -> str:
        host, port = self._runner.addresses[0][:2]
        return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    async def start(self) -> None:
        """Raises `OSError` if the address is not to be had."""
        await self._runner.setup()
        await web.TCPSite(self._runner, self._access.host, self._access.port).start()

    async def stop(self) -> None:
        await self.book.stop()
        await self._runner.cleanup()

    async def _page(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def _health(self, _: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _readiness(self, _: web.Request) -> web.Response:
        if self.worker_state.is_ready:
            return web.Response(text="ready\n")
        waiting = "waiting for shards" if self.worker_state.worker else "restoring state"
        return web.Response(text=f"{waiting}\n", status=503)

    async def _scrape(self, _: web.Request) -> web.Response:
        body = await self._metrics.scrape()
        return web.Response(body=body, headers={"Content-Type": _METRICS_TYPE})
