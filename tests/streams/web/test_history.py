"""Holdings' values, and an instrument's prices over the day and at past closes."""

import datetime as dt
import math
from itertools import pairwise

from apreco.schemas.codec import encode
from apreco.schemas.rows import Mark
from apreco.streams.log.latest import Heading, LatestRow
from apreco.streams.web import closes, intraday
from tests.streams.web.desk import Desk, until
from tests.support import day, moment, position, quote


def test_the_holdings_add_up_to_each_funds_published_value(demo):
    view = demo.get("/api/holdings")
    published = {each["fund"]: each["value"] for each in demo.get("/api/funds")}
    assert {each["fund"]: each["value"] for each in view["valuations"]} == published
    for fund, value in published.items():
        own = [each["value"] or 0 for each in view["holdings"] if each["fund"] == fund]
        assert round(math.fsum(own), 2) == value
    assert demo.request("/api/holdings?fund=NOPE")[0] == 404


def test_past_closes_the_day_and_holdings_come_from_a_worker_with_no_shard(tmp_path, monkeypatch):
    monkeypatch.setattr(closes, "MOST_PAST_DAYS", 2)
    with Desk(tmp_path) as desk:
        desk.publish(position("2026-02-03 09:00", "F1", "A/1", 5.0))
        desk.work()
        for date, price in (("2026-02-03", 10.1), ("2026-02-04", 10.2), ("2026-02-05", 10.3)):
            desk.publish(*(quote(f"{date} 17:00", name, "price", price) for name in ("A", "A/1")))
            desk.close(day(date))
        for hour, price in ((10, 10.4), (11, 10.6), (12, 10.5)):
            desk.publish(quote(f"2026-02-06 {hour}:00", "A/1", "price", price))
            until(desk.is_idle)

        async def keep_no_shard():
            desk.site.worker_state.worker.assign(frozenset())

        desk.run(keep_no_shard())
        until(lambda: desk.metrics()["apreco_shards_owned"] == 0 and desk.is_idle())
        history = desk.get("/api/history?instrument=A/1")
        past = [(x["price"]["instrument"], x["price"]["pu"]) for x in history["closes"]]
        assert past == [("A/1", 10.2), ("A/1", 10.3)]
        assert [(x[11:16], pu) for x, pu in history["day"]] == [
            ("10:00", 10.4),
            ("11:00", 10.6),
            ("12:00", 10.5),
        ]
        assert len(desk.get("/api/history?instrument=A&closes=1")["closes"]) == 1
        assert desk.request("/api/history?instrument=B")[0] == 404
        [held] = desk.get("/api/holdings?fund=F1")["holdings"]
        assert (held["value"], held["pnl"]) == (52.5, 1.0)


def test_a_long_day_is_thinned_evenly_and_keeps_its_ends(monkeypatch):
    monkeypatch.setattr(intraday, "MOST_POINTS", 100)
    kept, opening = intraday.Intraday(), moment("2026-02-06 10:00")
    for second in range(0, 7200, 3):
        time = opening + dt.timedelta(seconds=second)
        mark = Mark("A", time.date(), time, float(second), "last_trade", 1, False, second)
        kept.take(LatestRow("marks", "A", Heading("mark", second, mark.date), encode(mark)))
    times, pus = zip(*kept.of("A"), strict=True)
    assert (pus[0], pus[-1], 50 <= len(pus) <= 100) == (0, 7197, True)
    assert [(each - opening).total_seconds() for each in times] == list(pus)
    assert max(b - a for a, b in pairwise(pus)) < 2 * 7200 / len(pus)
