"""Server-sent events: the book as it stands, and then what changes, at each client's own pace."""

import asyncio
from collections.abc import Collection, Sequence
from contextlib import suppress

from aiohttp import web

from apreco.schemas.codec import encode
from apreco.streams.web.guards import Refusal
from apreco.streams.web.published_book import Posted, PublishedBook

TYPES = (
    "mark",
    "unpriced",
    "alert",
    "liquidity",
    "valuation",
    "close",
    "listing",
    "acknowledgement",
)
MOST_CLIENTS = 100
_PAUSE_SECONDS = 0.2
_STUCK_SECONDS = 60.0
_ROWS_IN_AN_EVENT = 1_000
_REST_SECONDS_A_ROW = 4e-6
"""All streams take turns and rest, so that many joining at once cannot crowd out pricing."""
_NO_LINE_BREAKS = bytes.maketrans(b"\r\n", b"  ")


class Streams:
    def __init__(self, book: PublishedBook) -> None:
        self.clients = 0
        self._book = book
        self._turn = asyncio.Lock()

    async def serve(self, request: web.Request, types: Collection[str]) -> web.StreamResponse:
        if self.clients >= MOST_CLIENTS:
            raise Refusal(503, f"this worker already has {MOST_CLIENTS} streams; try another")
        headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response = web.StreamResponse(headers=headers)
        self.clients += 1
        try:
            async with self._book.looked_at():
                await response.prepare(request)
                with suppress(ConnectionError, TimeoutError):
                    await self._send_all(response, types)
        finally:
            self.clients -= 1
        if request.transport:  # A goodbye would wait for ever on a client that reads nothing.
            request.transport.abort()
        return response

    async def _send_all(self, response: web.StreamResponse, types: Collection[str]) -> None:
        book = self._book
        place, status = 0, None
        while book.is_kept_up:
            is_first = status is None
            news, place = book.since(place), book.place
            if status is not book.status:
                status = book.status
                await _send(response, b"status", encode(status))
            for start in range(0, len(news), _ROWS_IN_AN_EVENT):
                batch = news[start : start + _ROWS_IN_AN_EVENT]
                async with self._turn:
                    rows = b",".join(self._wanted(batch, types, is_first))
                    await asyncio.sleep(_REST_SECONDS_A_ROW * len(batch))
                if rows:
                    await _send(response, b"rows", b"[%b]" % rows)
            if is_first:
                await _send(response, b"synced", b"{}")
            await asyncio.sleep(_PAUSE_SECONDS)

    def _wanted(
        self, news: Sequence[Posted], types: Collection[str], is_first: bool
    ) -> list[bytes]:
        is_current = self._book.is_current
        return [
            each.json
            for each in news
            if each.type in types
            and (not (is_first and each.standing) or is_current(each.standing))
        ]


async def _send(response: web.StreamResponse, event: bytes, data: bytes) -> None:
    async with asyncio.timeout(_STUCK_SECONDS):
        await response.write(b"event: %b\ndata: %b\n\n" % (event, data.translate(_NO_LINE_BREAKS)))
