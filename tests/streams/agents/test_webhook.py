import asyncio
import datetime as dt
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from apreco.schemas.codec import as_dict
from apreco.schemas.rows import Alert
from apreco.streams.agents.webhook import Webhook


def alerts(*numbers):
    fields = dt.date(2026, 2, 6), "price_band", "PETR4", "open", "warning", 11.0, 10.0, "It fell", 1
    return [Alert(f"a{number}", *fields) for number in numbers]


@asynccontextmanager
async def receiver(replies=(), **settings):
    """A running webhook and the bodies posted to it. After `replies`, the server says 200."""
    bodies, replies = [], list(replies)

    async def handle(request):
        bodies.append(await request.json())
        reply = replies.pop(0) if replies else 200
        if reply == "hang":
            await asyncio.Event().wait()
        if reply == "hang up":
            request.transport.close()
            reply = 200
        return web.Response(status=reply, headers={"Location": "/elsewhere"})

    async with RawTestServer(handle, host="127.0.0.1") as server:
        url = f"http://user:SECRET@127.0.0.1:{server.port}/SECRET?token=SECRET"
        hook = Webhook(url, first_pause=0.001, **settings)
        running = asyncio.create_task(hook.run())
        yield hook, bodies
        assert not running.done()
        running.cancel()
        await asyncio.wait([running])


def posted(offers, replies=(), **settings):
    """Each offer is drained before the next."""

    async def run():
        async with receiver(replies, **settings) as (hook, bodies):
            for each in offers:
                hook.offer(each)
                await hook.drain(30)
            return bodies

    return asyncio.run(run())


def ids(bodies):
    return [[alert["id"] for alert in body["alerts"]] for body in bodies]


def own_log(caplog):
    return "\n".join(r.getMessage() for r in caplog.records if r.name.startswith("apreco"))


def test_a_post_has_the_rows_and_a_text_for_chat():
    [body] = posted([[], alerts(1)])
    assert body["text"] == "[warning] price_band: It fell"
    assert body["alerts"] == [as_dict(*alerts(1))]


@pytest.mark.parametrize("fault", [500, 429, "hang up", "hang"])
def test_a_passing_fault_is_retried_and_order_is_kept(fault, caplog):
    first, second = [f"a{n}" for n in range(100)], [f"a{n}" for n in range(100, 150)]
    bodies = posted([alerts(*range(150))], [fault], timeout=1 if fault == "hang" else 30)
    assert ids(bodies) == [first, first, second]
    assert "trying again" in own_log(caplog)
    assert "SECRET" not in own_log(caplog)


@pytest.mark.parametrize(("replies", "tries"), [([404], 1), ([302], 1), ([503] * 3, 3)])
def test_what_cannot_be_delivered_is_logged_and_the_rest_goes_on(replies, tries, caplog):
    assert ids(posted([alerts(1), alerts(2)], replies, attempts=3)) == [["a1"]] * tries + [["a2"]]
    assert f"dropped 1 alerts (HTTP {replies[0]} on attempt {tries}): 'a1'" in own_log(caplog)


def test_pauses_double(caplog):
    posted([alerts(1)], [500] * 3)
    pauses = [line.split()[-2] for line in own_log(caplog).splitlines()]
    assert pauses == ["0.001", "0.002", "0.004"]


def test_a_full_queue_drops_its_oldest_and_says_which(caplog):
    assert ids(posted([alerts(1, 2, 3)], capacity=2)) == [["a2", "a3"]]
    assert "dropped 1 alerts (its queue is full): 'a1'" in own_log(caplog)


def test_drain_gives_up_on_a_silent_server_and_says_what_is_left(caplog):
    async def run():
        async with receiver(["hang"]) as (hook, _):
            hook.offer(alerts(1))
            await hook.drain(0.05)

    asyncio.run(run())
    assert "has not delivered 1 alerts" in own_log(caplog)


@pytest.mark.parametrize(
    "url", ["", "SECRET", "ftp://127.0.0.1/SECRET", "http:///SECRET", "http://127.0.0.1:SECRET/"]
)
def test_a_url_that_is_not_http_is_refused_without_being_shown(url):
    with pytest.raises(ValueError, match="http:// or https://") as refused:
        Webhook(url)
    assert "SECRET" not in str(refused.value)
