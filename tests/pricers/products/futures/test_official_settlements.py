"""B3's DI1 settlements, recomputed by the engine from their rates alone."""

import csv
import re
import zipfile
from collections import defaultdict
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

import pytest

from apreco.streams.feeds import load
from tests.support import close_of, closing, day, feed, ledger_of


@pytest.fixture(scope="module")
def settlements(data):
    days = defaultdict(dict)
    with (data / "expected" / "di1_settlements.csv").open() as file:
        for row in csv.DictReader(file):
            days[row["date"]][row["ticker"]] = row
    return dict(sorted(days.items()))


@pytest.fixture(scope="module")
def cdi(data):
    return [entry.event for entry in load([data / "series" / "cdi.csv"])]


@pytest.fixture(scope="module")
def closes(settlements, cdi):
    ledger, found = ledger_of(cdi), {}
    for date, rows in settlements.items():
        rates = [closing(date, name, "rate", row["rate"]) for name, row in rows.items()]
        assert feed(ledger, rates) == []
        found[date] = ledger.close(day(date)).prices
    return found


def test_every_settlement_of_25_days_follows_from_its_rate(settlements, closes):
    pairs = [
        (row, closes[d][name]) for d, rows in settlements.items() for name, row in rows.items()
    ]
    assert [row for row, mark in pairs if mark.pu != float(row["pu"])] == []
    assert [row for row, mark in pairs if round(mark.duration * 252) != int(row["du"])] == []
    assert len(pairs) == 952


def test_the_adjustment_is_the_settlement_less_yesterdays_carried_by_di(settlements, closes, cdi):
    """The file has no adjustments, so B3's rule is worked here in decimals on its PUs."""
    rates, compared = {str(each.date): each.value for each in cdi}, 0
    for before, date in zip(settlements, list(settlements)[1:], strict=False):
        if (day(date) - day(before)).days > 3:
            continue
        accrued = [rate for when, rate in rates.items() if before <= when < date]
        (rate,) = accrued
        factor = (1 + Decimal(str(rate)) / 100) ** (Decimal(1) / 252)
        factor = factor.quantize(Decimal("1e-7"), ROUND_DOWN)
        for name in settlements[before].keys() & settlements[date].keys():
            carried = Decimal(settlements[before][name]["pu"]) * factor
            carried = carried.quantize(Decimal("0.01"), ROUND_HALF_UP)
            expected = Decimal(settlements[date][name]["pu"]) - carried
            assert closes[date][name].adjustment == float(expected), (date, name)
            compared += 1
    assert compared == 683


@pytest.mark.parametrize(
    ("path", "count"),
    [
        ("bvbg086/pricereport_20180102.xml.gz", 38),
        ("bvbg086/PR210423.zip", 37),
        ("sprd/SPRD230202.zip", 38),
        ("sprd/SPRD231222.zip", 38),
        ("sprd/SPRD250203.zip", 39),
        ("sprd/SPRD260112.zip", 42),
    ],
)
def test_every_settlement_of_a_price_report_follows_from_its_rate(data, path, count):
    quotes = [e.event for e in load([data / "b3" / path]) if e.event.symbol.startswith("DI1")]
    official = {each.symbol: each.value for each in quotes if each.field == "price"}
    prices = close_of([each for each in quotes if each.field == "rate"]).prices

    assert {name: mark.pu for name, mark in prices.items()} == official
    assert len(official) == count


def test_the_carry_matches_b3s_own_corrected_settlements(data, settlements, cdi):
    """A report's `PrvsAdjstdQt` is the settlement of the day before, corrected by DI."""
    with zipfile.ZipFile(data / "b3" / "bvbg086" / "PR210423.zip") as archive:
        text = archive.read(max(archive.namelist())).decode()
    official = {}
    for match in re.finditer(r"<TckrSymb>(DI1\w\d\d)<(.*?)</PricRpt>", text, re.DOTALL):
        figures = dict(re.findall(r"<(AdjstdQt|PrvsAdjstdQt)\b[^>]*>([\d.]+)", match[2]))
        if len(figures) == 2:
            official[match[1]] = float(
                Decimal(figures["AdjstdQt"]) - Decimal(figures["PrvsAdjstdQt"])
            )
    rates = [
        closing(date, name, "rate", row["rate"])
        for date in ("2021-04-22", "2021-04-23")
        for name, row in settlements[date].items()
    ]

    prices = close_of([*cdi, *rates]).prices
    # The table of settlements stops short of the two longest contracts, so they have no eve.
    assert official.keys() - prices.keys() == {"DI1F35", "DI1F36"}
    assert [name for name, mark in prices.items() if mark.adjustment != official[name]] == []
    assert len(prices) == 35
