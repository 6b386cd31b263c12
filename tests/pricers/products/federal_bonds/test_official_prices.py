"""ANBIMA's prices and VNAs, recomputed by the engine from rates and index histories alone."""

import csv
from collections import Counter, defaultdict

import pytest

from apreco.pricers.market.vna import VnaOn
from apreco.schemas.events import Quote
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import load
from tests.support import closing, day, feed, ledger_of


@pytest.fixture(scope="module")
def series(data):
    return load(
        [data / "series" / f"{name}.csv" for name in ("selic", "ipca", "igpm", "projections")]
    )


def differences(ledger, date, official):
    """The bonds whose close is not the official PU from their own rate."""
    prices = ledger.close(date).prices
    return {
        (str(date), bond): (prices[bond], pu)
        for bond, pu in official.items()
        if (getattr(prices[bond], "pu", None), getattr(prices[bond], "source", None))
        != (pu, "own_rate")
    }


def test_every_published_pu_of_97_days_follows_from_its_rate(data, series):
    days = defaultdict(list)
    with (data / "expected" / "federal_bonds.csv").open() as file:
        for row in csv.DictReader(file):
            days[row["date"]].append((f"{row['kind']}-{row['maturity']}", row["rate"], row["pu"]))
    ledger, differing, compared = ledger_of(series), {}, Counter()
    for date, rows in sorted(days.items()):
        assert feed(ledger, [closing(date, bond, "rate", rate) for bond, rate, _ in rows]) == []
        official = {bond: float(pu) for bond, _, pu in rows}
        differing |= differences(ledger, day(date), official)
        compared[date[:4]] += len(official)

    assert differing == {}
    assert compared == {"2021": 84, "2022": 4189, "2023": 86, "2025": 98}


@pytest.mark.parametrize(
    ("name", "vna_file", "count"),
    [
        ("ms250211.txt", None, 49),
        ("ms260206.txt", None, 52),
        ("ms261030.txt", "VNA_301026.txt", 50),
    ],
)
def test_every_pu_of_an_anbima_file_follows_from_its_rate(data, series, name, vna_file, count):
    quotes = [entry.event for entry in load([data / "anbima" / "ms" / name])]
    official = {each.symbol: each.value for each in quotes if each.field == "price"}
    fixings = load([data / "anbima" / "vna" / vna_file]) if vna_file else series
    ledger = ledger_of([*fixings, *(each for each in quotes if each.field == "rate")])

    assert differences(ledger, quotes[0].time.date(), official) == {}
    assert len(official) == count


def test_the_rate_solved_from_each_published_pu_gives_that_pu_back(data, series):
    quotes = [entry.event for entry in load([data / "anbima" / "ms" / "ms260206.txt"])]
    prices = [each for each in quotes if each.field == "price"]
    rates = {each.symbol: each.value for each in quotes if each.field == "rate"}
    solved = ledger_of([*series, *prices]).close(day("2026-02-06")).prices
    again = [Quote(each.time, each.symbol, "rate", solved[each.symbol].rate) for each in prices]
    repriced = ledger_of([*series, *again]).close(day("2026-02-06")).prices

    assert len(prices) == 52
    assert {bond: row.pu for bond, row in repriced.items()} == {p.symbol: p.value for p in prices}
    # A cotação has four decimals, so several rates give the PU of a bond about to mature.
    off = {bond for bond, rate in rates.items() if solved[bond].rate != rate}
    assert off == {"LFT-2026-03-01"}


def test_vna_matches_anbima_on_91_days_in_a_row(data, series):
    names = {"NTN-B": "IPCA", "NTN-C": "IGPM", "LFT": "SELIC"}
    with (data / "anbima" / "vna" / "vna_daily_2022.csv").open() as file:
        official = {
            (day(row["data_referencia"]), names[row["tipo_titulo"]]): float(row["vna"])
            for row in csv.DictReader(file)
        }
    ledger = Ledger(entries=series)
    markets = {date: ledger.day(date).market for date in {date for date, _ in official}}
    ours = {(date, name): markets[date].get(VnaOn(name, date)).value for date, name in official}

    assert ours == official
    assert len(official) == 3 * 91
