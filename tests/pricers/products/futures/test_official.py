"""Futures against B3's own files, through `reconcile` and the engine."""

import csv
from collections import Counter

import pytest
from msgspec import structs

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.conventions.futures_contracts import expiry_of, future_of
from apreco.schemas.events import Quote
from apreco.streams.engine.reconcile import reconcile
from apreco.streams.feeds import load
from tests.support import closing, day, ledger_of, marks_of

BULLETIN = "b3/bd/BD_Final_20150102.txt"


@pytest.fixture(scope="module")
def series(data):
    names = ("cdi", "selic", "ptax_usd", "ipca", "projections")
    entries = load([data / "series" / f"{name}.csv" for name in names])
    return [entry for entry in entries if entry.event.date.year >= 2014]


def futures_in(*paths):
    return [e for e in load(paths) if not isinstance(e.event, Quote) or future_of(e.event.symbol)]


def matches(entries):
    """How many match, by contract and field. None may differ."""
    checks, unpriced = reconcile(entries)
    assert ([check for check in checks if check.result == "differs"], unpriced) == ([], 0)
    return Counter((each.instrument[:3], each.field) for each in checks if each.result == "match")


@pytest.mark.parametrize(
    ("name", "di1", "dap", "ddi", "ddi_from_frc", "dol", "adjustments"),
    [
        ("bvbg086/pricereport_20180102.xml.gz", 38, 13, 38, 36, 27, 325),
        ("bvbg086/PR210423.zip", 37, 17, 37, 36, 21, 358),
        ("sprd/SPRD230202.zip", 38, 20, 38, 37, 19, 0),
        ("sprd/SPRD231222.zip", 38, 21, 38, 37, 19, 0),
        ("sprd/SPRD250203.zip", 39, 21, 39, 38, 24, 0),
        ("sprd/SPRD260112.zip", 42, 20, 42, 41, 24, 0),
    ],
)
def test_settlements_of_a_price_report_are_recomputed_to_the_last_decimal(
    data, series, name, di1, dap, ddi, ddi_from_frc, dol, adjustments
):
    found = matches(futures_in(data / "b3" / name) + series)
    keys = [("DI1", "pu"), ("DAP", "pu"), ("DDI", "pu"), ("DDI", "rate"), ("DOL", "price")]
    assert [found[key] for key in keys] == [di1, dap, ddi, ddi_from_frc, dol]
    assert sum(count for (_, field), count in found.items() if field == "adjustment") == adjustments


def test_every_adjustment_of_the_bulletin_matches(data, series):
    entries = futures_in(data / BULLETIN, data / "b3/indic/Indic_20150102.txt")
    published = sum(getattr(event, "field", "") == "adjustment" for event, _ in entries)
    found = matches(entries + series)
    assert sum(n for (_, field), n in found.items() if field == "adjustment") == published == 179
    assert (found["DDI", "price"], found["DOL", "price"]) == (32, 22)


def test_a_changed_figure_differs_and_a_traded_one_is_unchecked(data, series):
    wrong = {("DDIF27", "rate"): 4.808, ("DOLN26", "price"): 5000.0}
    entries = [
        entry._replace(event=structs.replace(entry.event, value=wrong[key]))
        if (key := (entry.event.symbol, entry.event.field)) in wrong
        else entry
        for entry in futures_in(data / "b3/sprd/SPRD260112.zip")
    ]
    results = {(c.instrument, c.field): c.result for c in reconcile(entries + series).checks}
    assert [results[key] for key in wrong] == ["differs", "differs"]
    assert results["DOLG26", "price"] == "unchecked"


def test_expiries_are_those_of_the_bulletin(data):
    calendar, checked = calendar_on(day("2015-01-02")), 0
    for record in (data / BULLETIN).read_text(encoding="latin-1").splitlines():
        terms = future_of(record[454:474].strip())
        if terms and (expiry := expiry_of(terms, calendar)):
            assert f"{expiry:%Y%m%d}" == record[36:44], terms
            checked += 1
    assert checked == 448


def test_an_unquoted_maturity_gets_the_settlement_that_b3_derives(data, series):
    events = [event for event, _ in futures_in(data / "b3/sprd/SPRD260112.zip")]
    official = {event.symbol: event.value for event in events if event.field == "price"}
    hidden = {t for t in official if t[:3] in ("DDI", "DOL", "WDO") and t[3:] != "G26"}
    known = [event for event in events if event.symbol not in hidden]
    known += [closing("2026-01-12", ticker, "trades", 0) for ticker in sorted(hidden)]
    marks = marks_of([*known, *(event for event, _ in series)])
    assert {marks[ticker].source for ticker in hidden} == {"curve", "interest_parity"}
    assert {ticker: marks[ticker].pu for ticker in hidden} == {t: official[t] for t in hidden}


@pytest.mark.parametrize(
    ("name", "yesterday"),
    [("SPRD230202", "2023-02-01"), ("SPRD250203", "2025-01-31"), ("SPRD260112", "2026-01-09")],
)
def test_the_ddi_carry_leads_from_a_rate_of_three_decimals_to_b3s_previous_settlement(
    data, series, name, yesterday
):
    """No file has yesterday's settlements. But each was the PU of a rate with three decimals,
    and a factor that is wrong in its seventh decimal leads back to none for most contracts."""
    entries = [e for e in futures_in(data / f"b3/sprd/{name}.zip") if e.event.symbol[:3] == "DDI"]
    fixings = [event for event, _ in series if event.date >= day(yesterday).replace(day=1, month=1)]
    previous = {e.symbol: e.value for e, _ in entries if e.field == "previous"}
    today = [event for event, _ in entries]

    def carried(closes):
        marks = marks_of([*fixings, *closes, *today])
        found = {ticker: marks[ticker] for ticker in previous}
        return {t: round(m.pu - m.adjustment / m.point_value, 2) for t, m in found.items()}

    factor = carried([closing(yesterday, t, "price", 90_000) for t in previous])["DDIF27"] / 90_000
    closes = []
    for ticker, pu in previous.items():
        days = (expiry_of(future_of(ticker), calendar_on(day(yesterday))) - day(yesterday)).days
        rate = round((1e5 * factor / pu - 1) * 36_000 / days, 3)
        closes.append(closing(yesterday, ticker, "rate", rate))
    assert carried(closes) == previous


def test_the_di1_carry_gives_b3s_previous_settlement_on_consecutive_days(data, series):
    with (data / "expected/di1_settlements.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["date"] == "2021-04-22"]
    closes = ledger_of(closing(row["date"], row["ticker"], "price", row["pu"]) for row in rows)
    entries = [*closes.entries(), *futures_in(data / "b3/bvbg086/PR210423.zip")]
    assert matches(entries + series)["DI1", "previous"] == len(rows) > 30
