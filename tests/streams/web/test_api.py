import asyncio
import json
import socket
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from apreco.schemas.codec import as_dict
from apreco.schemas.rows import Mark
from apreco.streams.feeds.synthetic import TODAY, YESTERDAY
from apreco.streams.log import topics
from apreco.streams.web import contract, published_book, stream
from tests.streams.web.desk import Desk, until
from tests.support import curve, day, moment, position, quote

NOW = "2026-02-06 10:00"
TOKEN = "a-token-made-for-this-test"


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path) as running:
        running.publish(quote(NOW, "AAAA3", "price", 10), position(NOW, "F/1", "AAAA3", 5.0))
        running.work()
        until(running.is_idle)
        yield running


def events_of(response):
    while name := response.readline():
        data, _ = response.readline(), response.readline()
        yield name.split()[1].decode(), json.loads(data.removeprefix(b"data: "))


def rows_of(events):
    return (row for name, rows in events if name == "rows" for row in rows)


def publish_as_another_worker(desk, instrument, pu, version, date="2026-02-06"):
    mark = Mark(instrument, day(date), moment(date), pu, "last_trade", 1, False, 0)
    desk.run(desk.log.append(topics.MARKS, topics.row_records([mark], version)))


def an_option_on_a_smile(demo):
    """The most traded, with its underlying and expiry."""
    option = max(demo.get("/api/liquidity"), key=lambda row: row["trades"])["instrument"]
    view = demo.get(f"/api/instruments/{option}")
    return view["price"], *view["listing"]["smile"]


def test_every_answer_fits_the_openapi_description(demo):
    documents = {name: json.loads(text) for name, text in contract.documents().items()}
    schemas = Resource.from_contents(documents["apreco.schema.json"])
    registry = Registry().with_resource("apreco.schema.json", schemas)
    mark, underlying, expiry = an_option_on_a_smile(demo)
    option = mark["instrument"]
    given = {"instrument": option, "underlying": underlying, "expiry": expiry, "date": YESTERDAY}
    given["fund"] = demo.get("/api/funds")[0]["fund"].replace(" ", "%20")
    for path, methods in documents["openapi.json"]["paths"].items():
        if "get" in methods and path not in ("/api/stream", "/api/reports/{date}"):
            needed = [p for p in methods["get"].get("parameters", []) if p["required"]]
            query = urlencode({p["name"]: given[p["name"]] for p in needed if p["in"] == "query"})
            answer = demo.get(f"{path.format(**given)}?{query}")
            schema = methods["get"]["responses"]["200"]["content"]["application/json"]["schema"]
            assert answer, path
            Draft202012Validator(schema, registry=registry).validate(answer)


def test_each_explanation_arrives_at_the_published_row(demo, monkeypatch):
    monkeypatch.setattr("apreco.streams.web.ledger_views._REST_PER_SECOND_OF_WORK", 0)
    marks = demo.get("/api/marks")
    assert len(marks) > 100
    for mark in marks:
        row = demo.get("/api/explanation?" + urlencode({"instrument": mark["instrument"]}))["row"]
        assert row | {"time": None, "version": 0} == mark | {"time": None, "version": 0}


def test_a_past_close_is_served_as_it_was_published(demo):
    close, rows = demo.last_close
    served = demo.get(f"/api/closes/{YESTERDAY}")
    assert served["close"]["digest"] == close.digest
    assert sorted(map(json.dumps, served["rows"])) == sorted(json.dumps(as_dict(r)) for r in rows)
    assert demo.request(f"/api/closes/{YESTERDAY}?revision=2")[0] == 404
    assert demo.request(f"/api/closes/{TODAY}")[0] == 404


def test_the_smile_runs_through_the_volatilities_of_the_marks(demo):
    mark, underlying, expiry = an_option_on_a_smile(demo)
    smile = demo.get(f"/api/smile?underlying={underlying}&expiry={expiry}")
    on_smile = [
        each
        for each in demo.get("/api/marks?asset_class=option")
        if each["source"] == "smile"
        and demo.get(f"/api/instruments/{each['instrument']}")["listing"]["smile"]
        == [underlying, expiry]
    ]
    drawn = np.interp([each["strike"] for each in on_smile], smile["strikes"], smile["from_trades"])
    assert on_smile
    assert drawn == pytest.approx([each["vol"] for each in on_smile], abs=0.02)
    own = [each for each in smile["trades"] if each["instrument"] == mark["instrument"]]
    average = np.average([each["vol"] for each in own], weights=[each["quantity"] for each in own])
    assert average == pytest.approx(mark["vol"], abs=1e-3)


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("/api/instruments/NOPE3", 404, "NOPE3"),
        ("/api/explanation?instrument=NOPE3", 404, "NOPE3"),
        ("/api/funds/NOPE", 404, "NOPE"),
        ("/api/smile?underlying=NOPE3&expiry=2026-03-20", 404, "NOPE3"),
        ("/api/smile?underlying=NOPE3", 400, "expiry"),
        ("/api/closes/yesterday", 400, "date"),
        ("/api/marks?fnud=F1", 400, "fnud"),
        ("/api/alerts?state=new", 400, "state"),
        ("/api/stream?types=marks", 400, "'marks'"),
        ("/api/nothing", 404, "not found"),
    ],
)
def test_a_bad_request_says_what_is_wrong(demo, path, status, said):
    got, body = demo.request(path)
    assert (got, said in body["error"]) == (status, True)


def test_curves_are_drawn_against_the_last_close(tmp_path):
    with Desk(tmp_path) as desk:
        desk.publish(curve("2026-02-05 18:00", "PRE", {21: 14.0, 252: 13.0}))
        desk.work()
        desk.close(day("2026-02-05"))
        desk.publish(curve(NOW, "PRE", {21: 14.0, 252: 13.25}))
        until(desk.is_idle)
        di, ipca, _ = desk.get("/api/curves")
    assert (di["months"][-1], di["last_close"][-1], di["rates"][-1]) == (12, 13.0, 13.25)
    assert (ipca["rates"], "IPCA" in ipca["reason"]) == ([], True)


def test_it_shows_other_workers_marks_by_the_version_rule(desk):
    publish_as_another_worker(desk, "MATURED", 1.0, 1, date="2026-02-05")
    desk.run(desk.log.append(topics.MARKS, [(b"junk", b"not JSON")]))
    for pu, version in ((20.0, 7), (22.0, 9), (21.0, 8)):
        publish_as_another_worker(desk, "BBBB3", pu, version)
    assert [(r["instrument"], r["pu"]) for r in desk.get("/api/marks")] == [
        ("AAAA3", 10),
        ("BBBB3", 22),
    ]
    assert [row["instrument"] for row in desk.get("/api/marks?fund=F/1")] == ["AAAA3"]
    fund = desk.get("/api/funds/F%2F1")
    assert [(each["quantity"], each["price"]["pu"]) for each in fund["positions"]] == [(5, 10)]


def test_it_explains_an_instrument_of_a_shard_that_it_does_not_price(desk):
    async def keep_no_shard():
        desk.site.worker_state.worker.assign(frozenset())

    desk.run(keep_no_shard())
    desk.publish(quote(NOW, "LTN-2032-01-01", "rate", 13.4954))
    until(lambda: desk.metrics()["apreco_shards_owned"] == 0 and desk.is_idle())
    row = desk.get("/api/explanation?instrument=LTN-2032-01-01")["row"]
    assert row["pu"] == 476.413959  # ANBIMA's, for that day and rate.
    assert desk.site.worker_state.worker.follower.ledger.latest == {}


def test_after_a_close_it_explains_no_price_that_a_late_tick_would_change(desk):
    desk.close(day("2026-02-06"))
    assert desk.get("/api/explanation?instrument=AAAA3")["row"]["pu"] == 10
    desk.publish(quote(f"{NOW}:30", "AAAA3", "price", 11))
    until(desk.is_idle)
    assert desk.request("/api/explanation?instrument=AAAA3")[0] == 409


def test_the_stream_gives_the_book_and_then_its_changes(desk):
    with desk.open("/api/stream?types=mark,listing") as response:
        events = events_of(response)
        opening = [next(events) for _ in range(3)]
        assert [name for name, _ in opening] == ["status", "rows", "synced"]
        assert sorted(row["type"] for row in rows_of(opening)) == ["listing", "mark"]
        desk.publish(quote(f"{NOW}:01", "AAAA3", "price", 10.5))
        assert next(rows_of(events))["pu"] == 10.5
        desk.publish(position(NOW, "F2", "AAAA3", 7.0))
        assert next(rows_of(events))["funds"] == {"F/1": 5, "F2": 7}


def test_a_client_that_reads_nothing_holds_up_nobody_and_then_gets_only_the_latest(desk):
    long_name = "x" * 100_000  # A hundred of these fill the socket's buffers.
    with desk.open("/api/stream?types=mark") as stalled:
        events = events_of(stalled)
        assert next(rows_of(events))["pu"] == 10
        filler = [
            Mark(f"B{n}", TODAY, moment(NOW), 1.0, long_name, 1, False, 0) for n in range(300)
        ]
        desk.run(desk.log.append(topics.MARKS, topics.row_records(filler, 1)))
        until(lambda: desk.price("B299"))
        desk.run(asyncio.sleep(2 * stream._PAUSE_SECONDS))  # Its stream is now stuck in a write.
        for tick in range(1, 11):
            desk.publish(quote(f"{NOW}:{tick:02}", "AAAA3", "price", 10 + tick / 100))
            until(lambda pu=10 + tick / 100: desk.price("AAAA3")["pu"] == pu)
        assert next(r for r in rows_of(events) if r["instrument"] == "AAAA3")["pu"] == 10.1


def test_streams_are_limited_and_one_that_leaves_frees_its_place(desk, monkeypatch):
    monkeypatch.setattr(stream, "MOST_CLIENTS", 1)
    address = urlsplit(desk.url)
    with socket.create_connection((address.hostname, address.port)) as first:
        first.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert first.recv(12).endswith(b"200")
        assert desk.request("/api/stream")[0] == 503
    until(lambda: desk.open("/api/stream").status == 200)


def test_nothing_is_followed_while_nobody_looks(desk, monkeypatch):
    monkeypatch.setattr(published_book, "LINGER_SECONDS", 0)
    assert not desk.site.book.is_kept_up
    assert desk.price("AAAA3")["pu"] == 10
    until(lambda: not desk.site.book.is_kept_up)
    desk.publish(quote(f"{NOW}:01", "AAAA3", "price", 10.5), position(NOW, "F2", "AAAA3", 7.0))
    until(desk.is_idle)
    view = desk.get("/api/instruments/AAAA3")
    assert (view["price"]["pu"], view["listing"]["funds"]["F2"]) == (10.5, 7)


def test_an_acknowledgement_is_in_the_log_and_covers_one_opening(desk):
    def alert():
        found = [each for each in desk.get("/api/alerts") if each["alert"]["rule"] == "zero_price"]
        return found[0] if found else {"alert": {"state": None}}

    desk.publish(quote(f"{NOW}:01", "AAAA3", "price", 0))
    first = until(lambda: alert()["alert"]["state"] and alert()["alert"])
    seen = {"alert": first["id"], "alert_version": first["version"], "author": "desk"}
    path = "/api/acknowledgements"
    assert desk.request(path, seen, Origin="http://localhost:1")[0] == 403
    assert desk.request(path, seen, **{"Content-Type": "text/plain"})[0] == 415
    assert desk.request(path, b"{")[0] == 400
    assert desk.request(path, seen | {"author": " "})[0] == 400
    assert desk.request(path, seen | {"alert": "other"})[0] == 404
    assert alert()["acknowledgement"] is None
    status, event = desk.request(path, seen, Origin=desk.url.rstrip("/"))
    assert status == 200

    desk.stop()
    desk.listen()
    desk.work()
    assert alert() == {"alert": first, "acknowledgement": event}
    for second, price, state in ((2, 10, "resolved"), (3, 0, "open")):
        desk.publish(quote(f"{NOW}:0{second}", "AAAA3", "price", price))
        until(lambda state=state: alert()["alert"]["state"] == state)
    assert alert()["acknowledgement"] is None
    assert desk.request(path, seen)[0] == 409


def test_the_api_waits_for_the_state_and_wants_the_token_but_the_page_does_not(tmp_path):
    with Desk(tmp_path, token=TOKEN) as desk:
        assert desk.request("/api/marks")[0] == 401
        assert desk.request("/api/acknowledgements", {})[0] == 401
        assert desk.request("/api/marks", Authorization=f"Bearer {TOKEN}")[0] == 503
        assert desk.request("/")[0] == desk.request("/static/main.js")[0] == 200
