"""The HTTP API. `ROUTES` gives both the router and the OpenAPI description."""

import datetime as dt
from collections.abc import Awaitable, Callable, Iterable
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from aiohttp import web
from msgspec import Meta, Raw

from apreco.schemas import views
from apreco.schemas.base import SAO_PAULO, Schema
from apreco.schemas.events import Acknowledgement
from apreco.schemas.explanation import Explanation
from apreco.schemas.policy import AssetClass
from apreco.schemas.rows import Close, Liquidity, Priced, Valuation
from apreco.streams.log import commands, topics
from apreco.streams.log.base import Log
from apreco.streams.log.latest import LatestRow
from apreco.streams.log.replay import closes_in
from apreco.streams.web.closes import Closes
from apreco.streams.web.guards import Refusal, json_response
from apreco.streams.web.ledger_views import LedgerViews
from apreco.streams.web.published_book import PublishedBook
from apreco.streams.web.risk import RiskViews
from apreco.streams.web.stream import TYPES, Streams


class _Nothing(Schema, frozen=True):
    pass


class _Marks(Schema, frozen=True):
    fund: str | None = None
    asset_class: AssetClass | None = None


class _Instrument(Schema, frozen=True):
    instrument: str


class _Fund(Schema, frozen=True):
    fund: str


class _Risk(Schema, frozen=True):
    fund: str | None = None


class _Alerts(Schema, frozen=True):
    state: Literal["open", "resolved"] | None = None


class _Close(Schema, frozen=True):
    date: dt.date
    revision: Annotated[int, Meta(ge=1)] | None = None


class _Smile(Schema, frozen=True):
    underlying: str
    expiry: dt.date


class _Stream(Schema, frozen=True):
    types: str = ",".join(TYPES)


class Api:
    """A handler's docstring is its summary in the OpenAPI description."""

    def __init__(self, log: Log, views: LedgerViews, book: PublishedBook) -> None:
        self._log, self._views, self._book = log, views, book
        self._closes, self._streams = Closes(log), Streams(book)
        self._risk = RiskViews(views)

    async def answer(self, route: "Route", request: web.Request) -> web.StreamResponse:
        _ = self._views.worker  # It refuses until the state is restored.
        try:
            if route.method == "GET":
                given = {**request.query, **request.match_info}
                asked = msgspec.convert(given, route.asks, strict=False)
            elif request.content_type != "application/json":  # No HTML form can send this type.
                raise Refusal(415, "send the body as application/json")
            else:
                asked = msgspec.json.decode(await request.read(), type=route.asks)
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            raise Refusal(400, str(error)) from None
        if route.gives is None:
            return await self._streams.serve(request, await route.handler(self, asked))
        return json_response(await route.handler(self, asked))

    async def status(self, _: _Nothing) -> object:
        """The day, and whether the feed is late."""
        return await self._views.status()

    async def marks(self, asked: _Marks) -> object:
        """The latest row of each instrument of the book, by name."""

        def is_asked(row: LatestRow) -> bool:
            listing = self._book.listings.get(row.key) or views.Listing(row.key, False)
            is_held = asked.fund is None or asked.fund in listing.funds
            return is_held and asked.asset_class in (None, listing.asset_class)

        async with self._book.looked_at():
            rows = self._book.current
            return await self._views.in_turn(lambda: _array(filter(is_asked, rows(topics.MARKS))))

    async def instrument(self, asked: _Instrument) -> object:
        """One instrument: its latest row, who holds it, and its liquidity."""
        async with self._book.looked_at():
            price = self._row(topics.MARKS, asked.instrument)
            if price is None:
                raise Refusal(404, f"{asked.instrument!r} is not in the book")
            return {
                "price": price,
                "listing": self._book.listings.get(asked.instrument),
                "liquidity": self._row(topics.LIQUIDITY, asked.instrument),
            }

    async def explanation(self, asked: _Instrument) -> object:
        """How the instrument's price comes about, on the events read so far."""
        return await self._views.explanation(asked.instrument)

    async def funds(self, _: _Nothing) -> object:
        """The latest valuation of each fund."""
        async with self._book.looked_at():
            return _array(self._book.current(topics.VALUATIONS))

    async def fund(self, asked: _Fund) -> object:
        """One fund: its valuation, and its positions with their latest rows."""

        def positions() -> list[dict[str, object]]:
            listings = self._book.listings.items()
            held = sorted((k, v.funds[asked.fund]) for k, v in listings if asked.fund in v.funds)
            return [
                {"instrument": name, "quantity": quantity, "price": self._row(topics.MARKS, name)}
                for name, quantity in held
            ]

        async with self._book.looked_at():
            held = await self._views.in_turn(positions)
            valuation = self._row(topics.VALUATIONS, asked.fund)
        if valuation is None and not held:
            raise Refusal(404, f"the book has no fund {asked.fund!r}")
        return {"valuation": valuation, "positions": held}

    async def risk(self, asked: _Risk) -> object:
        """The sensitivities of one fund or of all, and the holdings whose risk is unknown."""
        return Raw(await self._risk.sensitivities(asked.fund))

    async def scenarios(self, asked: views.WhatIf) -> object:
        """What one fund, or each, gains under some shocks. It writes nothing."""
        return Raw(await self._risk.scenarios(asked))

    async def liquidity(self, _: _Nothing) -> object:
        """The state of each option that a fund holds."""
        async with self._book.looked_at():
            return _array(self._book.current(topics.LIQUIDITY))

    async def alerts(self, asked: _Alerts) -> object:
        """The open alerts, and then those of the latest day that have resolved."""
        async with self._book.looked_at():
            rows = [
                r
                for r in self._book.current(topics.ALERTS)
                if asked.state in (None, r.heading.state)
            ]
        rows.sort(key=lambda row: (row.heading.state, row.key))
        return [{"alert": Raw(row.json), "acknowledgement": self._seen(row)} for row in rows]

    async def acknowledge(self, asked: views.Seen) -> object:
        """Write to the log that somebody has seen an open alert."""
        async with self._book.looked_at():
            row = self._book.get(topics.ALERTS, asked.alert)
        if row is None:
            raise Refusal(404, f"there is no alert {asked.alert!r}")
        if (row.heading.state, row.heading.version) != ("open", asked.alert_version):
            now = f"{row.heading.state}, at version {row.heading.version}"
            raise Refusal(409, f"the alert has changed since it was read: it is {now}")
        if not (author := asked.author.strip()):
            raise Refusal(400, "an acknowledgement needs its author's name")
        event = Acknowledgement(
            dt.datetime.now(SAO_PAULO), asked.alert, asked.alert_version, author, asked.note
        )
        await commands.publish(self._log, [event])
        return event

    async def closes(self, _: _Nothing) -> object:
        """Every complete close and revision, oldest first."""
        return await closes_in(self._log)

    async def close(self, asked: _Close) -> object:
        """A past close with all of its rows. By default, the latest revision."""
        close, rows = await self._closes.read(asked.date, asked.revision)
        return {"close": close, "rows": [Raw(row) for row in rows]}

    async def curves(self, _: _Nothing) -> object:
        """The DI, IPCA and cupom cambial curves, now and at the last close."""
        return Raw(await self._views.curves())

    async def smile(self, asked: _Smile) -> object:
        """The smile of one underlying and expiry, with its trades."""
        return Raw(await self._views.smile(asked.underlying, asked.expiry))

    async def stream(self, asked: _Stream) -> object:
        """Server-sent events: `status`, `rows` with the book, `synced`, then what changes."""
        types = frozenset(asked.types.split(","))
        if unknown := sorted(types.difference(TYPES)):
            raise Refusal(400, f"types takes any of {', '.join(TYPES)}, not {unknown[0]!r}")
        return types

    def _row(self, topic: str, key: str) -> Raw | None:
        row = self._book.get(topic, key)
        return Raw(row.json) if row else None

    def _seen(self, alert: LatestRow) -> Acknowledgement | None:
        seen = self._book.acknowledgements.get(alert.key)
        is_open = alert.heading.state == "open"
        return None if seen and is_open and seen.alert_version < alert.heading.version else seen


class Route(NamedTuple):
    path: str
    handler: Callable[[Api, Any], Awaitable[Any]]
    asks: type[Schema]
    """The path's and the query's parameters, or a POST's body."""
    gives: object
    """The type of the JSON that it answers with. None for the stream."""
    method: str = "GET"


ROUTES = (
    Route("/api/status", Api.status, _Nothing, views.Status),
    Route("/api/marks", Api.marks, _Marks, list[Priced]),
    Route("/api/instruments/{instrument}", Api.instrument, _Instrument, views.InstrumentView),
    Route("/api/explanation", Api.explanation, _Instrument, Explanation),
    Route("/api/funds", Api.funds, _Nothing, list[Valuation]),
    Route("/api/funds/{fund}", Api.fund, _Fund, views.FundView),
    Route("/api/risk", Api.risk, _Risk, views.RiskView),
    Route("/api/scenarios", Api.scenarios, views.WhatIf, views.RiskView, "POST"),
    Route("/api/liquidity", Api.liquidity, _Nothing, list[Liquidity]),
    Route("/api/alerts", Api.alerts, _Alerts, list[views.AlertView]),
    Route("/api/acknowledgements", Api.acknowledge, views.Seen, Acknowledgement, "POST"),
    Route("/api/closes", Api.closes, _Nothing, list[Close]),
    Route("/api/closes/{date}", Api.close, _Close, views.CloseView),
    Route("/api/curves", Api.curves, _Nothing, list[views.CurveChart]),
    Route("/api/smile", Api.smile, _Smile, views.SmileChart),
    Route("/api/stream", Api.stream, _Stream, None),
)


def _array(rows: Iterable[LatestRow]) -> Raw:
    ordered = sorted(rows, key=lambda row: row.key)
    return Raw(b"[%b]" % b",".join(row.json for row in ordered))
