"""A book with every symbol of a day at B3: our size of each against the file's own volume."""

import re
from collections import Counter
from typing import NamedTuple

import pytest

from benchmarks.cluster import Worker, apreco, rows_of
from tests.streams import whole_exchange

TICK = 0.01
"""B3 cuts an average to the cent, which is more than 1% of a price under one real."""
GRAMS = {"OZ1D": 249.75, "OZ2D": 9.99, "OZ3D": 0.225}
"""Gold is held in grams and traded in contracts. These are B3's fine weights."""
_MATURITY = r"[FGHJKMNQUVXZ]\d\d"
_POINT_NOT_IN_REAIS = (
    "AFS|AUS|CAN|CHL|CNH|DAP|DDI|EUP|FRC|GBR|ICF|ISP|JAP|MEX|NOK|SEK|SJC|SWI|T10|WSP"
)
REASONS = {
    "for a termo": r"\w{5,7}T",
    "for the exercise of an option": r"\w+\dE",
    "for a roll or a spread": rf"\w{{3}}{_MATURITY}{_MATURITY}",
    "for forward points": r"FRP\d|CSD\d",
    "in round lots": r"\w{5,7}F",
    "the value of a point": rf"(?:{_POINT_NOT_IN_REAIS}){_MATURITY}",
    "with a previous settlement": r"USDP\d{4}",
    "no USDBRL rate": rf"SJC{_MATURITY}[CP]\d{{6}}",
}
"""What a symbol that traded may be unpriced for, and the tickers of which that is true."""


class Closed(NamedTuple):
    day: str
    files: tuple
    records: list
    rows: list


@pytest.fixture(
    scope="module",
    params=[whole_exchange.COTAHIST, whole_exchange.PRICE_REPORT],
    ids=["cotahist", "price_report"],
)
def closed(request, data, tmp_path_factory):
    name, day = request.param
    records = whole_exchange.records(data, name, day)
    files = whole_exchange.write_book(tmp_path_factory.mktemp("book"), day, records), data / name
    done = apreco("close", *files, "--format", "jsonl")
    assert done.returncode < 2, done.stderr
    return Closed(day, files, records, rows_of(done))


def by_instrument(rows, kind):
    return {row["instrument"]: row for row in rows if row["type"] == kind}


def outcome(record, holding, mark, last_prices):
    symbol = record.symbol
    share = re.sub(r"(\dB?)[FQ]$", r"\1", symbol)
    if holding.get("value") is None:
        [reason] = (words for words in REASONS if words in holding["reason"])
        assert re.fullmatch(REASONS[reason], symbol), holding
        assert reason != "in round lots" or not last_prices.get(share), holding
        return "unpriced"
    if symbol.startswith("DI1"):
        return "traded in rate"
    if holding["asset_class"] == "future":
        size = mark["point_value"]
    elif holding["source"] == "payoff":  # It expires today, and is not marked at its last trade.
        assert holding["unit_value"] == mark["pu"]
        size = 1
    else:  # What the fund counts for each real of the printed price.
        price = mark["pu"] if holding["source"] == "no_arbitrage_floor" else last_prices[share]
        size = holding["value"] / holding["quantity"] / price * GRAMS.get(symbol, 1)
    at_average, a_tick_up = (record.quantity * (record.average + x) * size for x in (0, TICK))
    if at_average == pytest.approx(record.volume, rel=0.01):
        return "within 1%"
    assert at_average < record.volume < 1.01 * a_tick_up, (record, holding)
    return "within the cut cent"


def test_each_size_gives_the_files_own_volume(closed):
    holdings, marks = (by_instrument(closed.rows, kind) for kind in ("holding", "mark"))
    assert holdings.keys() == {each.symbol for each in closed.records}
    assert all(row.get("value") is not None or row["reason"] for row in holdings.values())
    last_prices = {each.symbol: each.last for each in closed.records}
    outcomes = {
        (each.symbol, outcome(each, holdings[each.symbol], marks.get(each.symbol), last_prices))
        for each in closed.records
        if each.volume
    }
    counts = Counter(name for _, name in outcomes)
    print(closed.day, len(holdings), "symbols;", dict(counts))
    assert counts["unpriced"] < 0.1 * len(outcomes)


@pytest.mark.kafka
def test_it_closes_alike_on_kafka(closed, broker, prefix):
    on_kafka = "--broker", broker.address, "--prefix", prefix
    with Worker(*on_kafka, "--partitions", 1, "--agents", "pricing", "--no-schedule") as worker:
        worker.ready()
        published = apreco("publish", *closed.files, *on_kafka)
        assert published.returncode == 0, published.stderr
        live = apreco("close", *on_kafka, "--date", closed.day, "--format", "jsonl")
        assert live.returncode < 2, live.stderr
        assert worker.stop() == 0
    rows = rows_of(live)
    assert rows[-1]["digest"] == closed.rows[-1]["digest"]
    values = [
        {name: row.get("value") for name, row in by_instrument(each, "holding").items()}
        for each in (rows, closed.rows)
    ]
    assert values[0] == values[1]
