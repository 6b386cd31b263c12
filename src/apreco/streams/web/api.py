"""The HTTP API. `ROUTES` gives both the router and the OpenAPI description."""

import datetime as dt
from collections.abc import Awaitable, Callable, Iterable
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from aiohttp import web
from msgspec import Meta, Raw

from apreco.schemas import views
from apreco.schemas.base import SAO_PAULO, Language, Schema
from apreco.schemas.codec import UNREADABLE, encode
from apreco.schemas.events import Acknowledgement, Approval
from apreco.schemas.explanation import Explanation
from apreco.schemas.policy import AssetClass
from apreco.schemas.rows import Close, ClosingRow, Liquidity, Priced, Valuation
from apreco.streams import portuguese
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log import commands, topics
from apreco.streams.log.base import Log
from apreco.streams.log.latest import LatestRow
from apreco.streams.log.replay import closes_in
from apreco.streams.web import closing, funds
from apreco.streams.web.access import Access
from apreco.streams.web.closes import MOST_PAST_DAYS, Closes
from apreco.streams.web.decisions import SIGNED, Decisions
from apreco.streams.web.forks import Forks
from apreco.streams.web.guards import Refusal, json_response
from apreco.streams.web.ledger_views import LedgerViews
from apreco.streams.web.published_book import PublishedBook
from apreco.streams.web.stream import TYPES, Streams

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class _Nothing(Schema, frozen=True):
    pass


class _Marks(Schema, frozen=True):
    fund: str | None = None
    asset_class: AssetClass | None = None


class _Instrument(Schema, frozen=True):
    instrument: str


class _Fund(Schema, frozen=True):
    fund: str


class _AnyFund(Schema, frozen=True):
    fund: str | None = None


class _History(Schema, frozen=True):
    instrument: str
    closes: Annotated[int, Meta(ge=0, le=MOST_PAST_DAYS)] = 30


class _Day(Schema, frozen=True):
    date: dt.date | None = None


class _Alerts(Schema, frozen=True):
    state: Literal["open", "resolved"] | None = None


class _Close(Schema, frozen=True):
    date: dt.date
    revision: Annotated[int, Meta(ge=1)] | None = None


class _Report(_Close, frozen=True):
    language: Language = "en"


class _Smile(Schema, frozen=True):
    underlying: str
    expiry: dt.date


class _Stream(Schema, frozen=True):
    types: str = ",".join(TYPES)


class Api:
    """A handler's docstring is its summary in the OpenAPI description."""

    def __init__(self, log: Log, views: LedgerViews, book: PublishedBook, access: Access) -> None:
        self._log, self._views, self._book, self._access = log, views, book, access
        self._closes, self._streams = Closes(log), Streams(book)
        self._forks = Forks(views)
        self._decisions, self._closer = Decisions(log, views), closing.CloseRequests(log, views)

    async def answer(self, route: "Route", request: web.Request) -> web.StreamResponse:
        writer = self._access.writer(request.headers.get("Authorization", ""))
        if route.writer == "needed" and writer is None:
            raise self._no_writer()
        _ = self._views.worker  # It refuses until the state is restored.
        try:
            if route.method == "GET":
                given = {**request.query, **request.match_info}
                asked = msgspec.convert(given, route.asks, strict=False)
            elif request.content_type != "application/json":  # No HTML form can send this type.
                raise Refusal(415, "send the body as application/json")
            else:
                asked = msgspec.json.decode(await request.read(), type=route.asks)
        except UNREADABLE as error:
            raise Refusal(400, str(error)) from None
        answer = await route.handler(self, asked, *([writer] if route.writer else []))
        if route.gives is None:
            return await self._streams.serve(request, answer)
        return answer if isinstance(answer, web.Response) else json_response(answer)

    async def caller(self, _: _Nothing, writer: str | None) -> object:
        """Whose token this is."""
        return views.Caller(writer, bool(self._access.writers))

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

    async def history(self, asked: _History) -> object:
        """One instrument's PU over the day, and its rows in the last closes."""
        name = asked.instrument
        async with self._book.looked_at():
            day, is_known = self._book.intraday.of(name), self._book.get(topics.MARKS, name)
        closes = await self._closes.prices(name, asked.closes) if asked.closes else []
        if not (is_known or closes):
            raise Refusal(404, f"{name!r} is not in the book")
        return {"day": day, "closes": closes}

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

    async def holdings(self, asked: _AnyFund) -> object:
        """The value and the day's P&L of each holding of one fund, or of all."""
        return await self._forked(lambda ledger: funds.holdings(ledger, asked.fund))

    async def risk(self, asked: _AnyFund) -> object:
        """The sensitivities of one fund or of all, and the holdings whose risk is unknown."""
        return await self._forked(lambda ledger: funds.risk(ledger, asked.fund, {}))

    async def scenarios(self, asked: views.WhatIf) -> object:
        """What one fund, or each, gains under some shocks. It writes nothing."""
        return await self._forked(lambda ledger: funds.risk(ledger, asked.fund, asked.scenarios))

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

    async def acknowledge(self, asked: views.Seen, writer: str | None) -> object:
        """Write to the log that somebody has seen an open alert."""
        async with self._book.looked_at():
            row = self._book.get(topics.ALERTS, asked.alert)
        if row is None:
            raise Refusal(404, f"there is no alert {asked.alert!r}")
        if (row.heading.state, row.heading.version) != ("open", asked.alert_version):
            state = f"{row.heading.state}, at version {row.heading.version}"
            raise Refusal(409, f"the alert has changed since it was read: it is {state}")
        if not (author := writer or asked.author.strip()):
            raise Refusal(400, "an acknowledgement needs its author's name")
        now, source = dt.datetime.now(SAO_PAULO), SIGNED if writer else ""
        event = Acknowledgement(now, asked.alert, asked.alert_version, author, asked.note, source)
        await commands.publish(self._log, [event])
        return event

    async def override(self, asked: views.NewOverride, writer: str) -> object:
        """Set an instrument's price, rate or volatility, unless that would leave it no price."""
        return await self._decisions.override(asked, writer)

    async def approve(self, asked: views.Consent, writer: str) -> object:
        """Approve somebody else's override or policy."""
        return await self._decisions.approve(asked, writer)

    async def preview(self, asked: _Day) -> object:
        """What a close would publish now, and what it would lack. By default, the latest day's."""
        return await self._forked(lambda ledger: closing.preview(ledger, asked.date))

    async def close_day(self, asked: views.NewClose, writer: str) -> object:
        """Close a day, or close it again, and wait until its rows are out."""
        return await self._closer.close(asked, writer)

    async def closes(self, _: _Nothing) -> object:
        """Every complete close and revision, oldest first."""
        return await closes_in(self._log)

    async def close(self, asked: _Close) -> object:
        """A past close with all of its rows. By default, the latest revision."""
        close, rows = await self._closes.read(asked.date, asked.revision)
        return {"close": close, "rows": [Raw(row) for row in rows]}

    async def report(self, asked: _Report) -> object:
        """The workbook of a past close."""
        close, rows = await self._closes.read(asked.date, asked.revision)
        body = await self._forks.run(lambda _: _workbook(close, rows, asked.language))
        saved_as = f'attachment; filename="apreco-{close.date}-r{close.revision}.xlsx"'
        return web.Response(body=body, content_type=XLSX, headers={"Content-Disposition": saved_as})

    async def rules(self, _: _Nothing) -> object:
        """The title of each alert's rule, in English and in Portuguese."""
        return portuguese.rule_titles()

    async def sources(self, _: _Nothing) -> object:
        """The Portuguese name of each source of a price."""
        return portuguese.source_titles()

    async def translate(self, asked: views.Texts) -> object:
        """Alerts and reasons in Portuguese, in the order given. It writes nothing."""
        return await self._views.in_turn(lambda: list(map(portuguese.translate, asked.texts)))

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

    async def _forked(self, view: Callable[[Ledger], object]) -> Raw:
        return Raw(await self._forks.run(lambda ledger: encode(view(ledger))))

    def _no_writer(self) -> Refusal:
        if not self._access.writers:
            return Refusal(403, "nobody may write here: start the service with --writers")
        status = 403 if self._access.token else 401  # With one, the guard has let a reader in.
        return Refusal(status, "this needs a writer's own token")

    def _row(self, topic: str, key: str) -> Raw | None:
        row = self._book.get(topic, key)
        return Raw(row.json) if row else None

    def _seen(self, alert: LatestRow) -> Acknowledgement | None:
        seen = self._book.acknowledgements.get(alert.key)
        is_open = alert.heading.state == "open"
        return None if seen and is_open and seen.alert_version < alert.heading.version else seen


class Route(NamedTuple):
    path: str
    handler: Callable[..., Awaitable[Any]]
    asks: type[Schema]
    """The path's and the query's parameters, or a POST's body."""
    gives: object
    """The type of the JSON that it answers with. None for the stream, `bytes` for a workbook."""
    method: str = "GET"
    writer: Literal["needed", "optional"] | None = None
    """With either, the handler is also given the writer's name."""


ROUTES = (
    Route("/api/status", Api.status, _Nothing, views.Status),
    Route("/api/me", Api.caller, _Nothing, views.Caller, writer="optional"),
    Route("/api/marks", Api.marks, _Marks, list[Priced]),
    Route("/api/instruments/{instrument}", Api.instrument, _Instrument, views.InstrumentView),
    Route("/api/explanation", Api.explanation, _Instrument, Explanation),
    Route("/api/history", Api.history, _History, views.History),
    Route("/api/funds", Api.funds, _Nothing, list[Valuation]),
    Route("/api/funds/{fund}", Api.fund, _Fund, views.FundView),
    Route("/api/holdings", Api.holdings, _AnyFund, views.HoldingsView),
    Route("/api/risk", Api.risk, _AnyFund, views.RiskView),
    Route("/api/scenarios", Api.scenarios, views.WhatIf, views.RiskView, "POST"),
    Route("/api/liquidity", Api.liquidity, _Nothing, list[Liquidity]),
    Route("/api/alerts", Api.alerts, _Alerts, list[views.AlertView]),
    Route(
        "/api/acknowledgements", Api.acknowledge, views.Seen, Acknowledgement, "POST", "optional"
    ),
    Route(
        "/api/overrides", Api.override, views.NewOverride, views.OverrideOutcome, "POST", "needed"
    ),
    Route("/api/approvals", Api.approve, views.Consent, Approval, "POST", "needed"),
    Route("/api/closing", Api.preview, _Day, views.ClosePreview),
    Route("/api/closing", Api.close_day, views.NewClose, Close, "POST", "needed"),
    Route("/api/closes", Api.closes, _Nothing, list[Close]),
    Route("/api/closes/{date}", Api.close, _Close, views.CloseView),
    Route("/api/reports/{date}", Api.report, _Report, bytes),
    Route("/api/rules", Api.rules, _Nothing, dict[str, tuple[str, str]]),
    Route("/api/sources", Api.sources, _Nothing, dict[str, str]),
    Route("/api/translations", Api.translate, views.Texts, list[str], "POST"),
    Route("/api/curves", Api.curves, _Nothing, list[views.CurveChart]),
    Route("/api/smile", Api.smile, _Smile, views.SmileChart),
    Route("/api/stream", Api.stream, _Stream, None),
)


def _workbook(close: Close, rows: list[bytes], language: Language) -> bytes:
    from apreco.streams.reports import workbook, xlsx  # Few workers are ever asked for one.

    try:
        decoded = list(map(msgspec.json.Decoder(ClosingRow).decode, rows))
        return workbook.closing_workbook(close, decoded, language)
    except xlsx.TooManyRows as error:
        raise Refusal(409, str(error)) from None


def _array(rows: Iterable[LatestRow]) -> Raw:
    ordered = sorted(rows, key=lambda row: row.key)
    return Raw(b"[%b]" % b",".join(row.json for row in ordered))
