"""A synthetic fund with one product of each kind, and two days of the market that prices them."""

import json
from importlib.resources import files
from pathlib import Path

import msgspec

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.codec import encode
from apreco.schemas.events import CorporateAction, Fund, Lot, Override, Provision, VolGrid
from tests.support import closing, curve, day, fixing, moment, position, quote, trade

YESTERDAY, TODAY = "2026-02-05", "2026-02-06"

INSTRUMENTS = [
    json.loads(line) for line in Path(__file__).with_suffix(".jsonl").read_text().splitlines()
]

_PRICES = {
    "PETR4": 30,
    "VALE3": 72,
    "ABCD3": 45,
    "IBOV": 181_000,
    "OZ1D": 800,
    "NO-DEED": 1010,
    "INDJ26": 185_000,
    "DOLH26": 5276,
    "BGIV26": 335,
    "ICFU26": 395,
    "B40J26": 101,
    "USDBRL": 5.25,
    "EURUSD": 1.18,
    "ACME": 200,
    "BTC": 70_000,
    "GLOBAL33": 99.5,
    "ESH26": 6100,
    "BUNDC130": 0.45,
    "ABCD11": 98,
    "NO-TERMS": 42,
    "ZZZF27": 120,
}
_RATES = {
    "DI1F27": 13.7,
    "DAPK29": 7.8,
    "DDIF27": 4.9,
    "FRCF28": 4.7,
    "LTN-2032-01-01": 13.5,
    "NTN-F-2031-01-01": 13.4,
    "NTN-B-2035-05-15": 7.6,
    "LFT-2030-03-01": 0.1,
    "NTN-C 31": 7.9,
    "GAMA12": 8.2,
    "CONV11": 15,
    "D1": 5.5,
}
_OTHER_QUOTES = [
    ("CDB1", "percent", 112),
    ("LFSC1", "percent", 130),
    ("BILL", "discount_rate", 3.6),
]
_COMPOUND = {"PRE": 13.5, "SELIC": 13.6, "IPCA": 8.1, "DAP": 8.0, "IGPM": 7.0, "TR": 11.0}
_LINEAR = {"DOL": 5.0, "DOC": 4.6, "EUC": 2.5, "RATES_USD": 3.6, "RATES_EUR": 2, "CDS_BRAZIL": 1}
_VOLS = {
    "PETR4": 32,
    "VALE3": 28,
    "ABCD3": 40,
    "IBOV": 19,
    "USDBRL": 13,
    "EURUSD": 8,
    "BGI": 14,
    "IDI": 0.35,
    "D12": 11,
    "ACME": 25,
    "ESH26": 17,
}
_BY_ID = ("DI1N27", "WDOH26", "INDM26", "LTN-2029-01-01")
"""Held, with no terms and no quote."""


def fixings():
    days = [
        str(each) for each in calendar_on(day(TODAY)).days_between(day("2025-12-01"), day(TODAY))
    ]
    months = [f"{2025 + month // 12}-{month % 12 + 1:02}-01" for month in range(3, 14)]
    ptax_days = ["2024-08-05", "2025-07-14", "2026-01-09", *days[-6:]]
    levels = {"VNA_NTNB": 4500, "VNA_LFT": 18_000, "VNA_NTNC": 6500, "IDI2009": 500_000}
    return [
        *(fixing(series, each, 14.9) for series in ("CDI", "SELIC") for each in days),
        *(fixing("PTAX_USD", each, 5.25) for each in ptax_days),
        *(fixing("PTAX_EUR", each, 6.2) for each in ptax_days[2:]),
        *(fixing("TR", each, 0.17) for each in (*months, "2026-01-12")),
        *(fixing("IPCA", each, 7000 + 25 * n) for n, each in enumerate(months[5:9])),
        *(fixing("IGPM", each, 1200 + 3 * n) for n, each in enumerate(months[6:10])),
        fixing("APPRAISAL:ALFA", "2025-12-31", 48.5),
        fixing("QUOTA:FUND-DI", YESTERDAY, 2.41),
        fixing("IPCA_PROJECTION", "2026-01-01", 0.33),
        fixing("IGPM_PROJECTION", "2026-02-01", 0.2),
        *(fixing(series, YESTERDAY, value) for series, value in levels.items()),
        *(fixing(series, TODAY, value * 1.0005) for series, value in levels.items()),
    ]


def market(date, move):
    """Yesterday's values are closing ones, and today's are ticks."""
    said = closing if date == YESTERDAY else quote
    when = f"{date} 18:00" if date == YESTERDAY else date
    more = {"closing": date == YESTERDAY}
    quotes = [(symbol, "price", price) for symbol, price in _PRICES.items()]
    quotes += [(symbol, "rate", rate) for symbol, rate in _RATES.items()]
    events = [said(date, *each, round(x * move, 4)) for *each, x in (*quotes, *_OTHER_QUOTES)]
    for name, rate in (_COMPOUND | _LINEAR).items():
        basis = "linear_360" if name in _LINEAR else "compound_252"
        events.append(curve(when, name, {21: rate * move, 2000: rate}, basis=basis, **more))
    for name, vol in _VOLS.items():
        points = ((25.0, vol * move), (75.0, vol * 1.05))
        events.append(VolGrid(moment(when), name, day("2026-07-01"), points, axis="delta", **more))
    return events


def _desk():
    names = [*(each["id"] for each in INSTRUMENTS), *_PRICES, *_RATES, *_BY_ID, "BRL"]
    committee = {"author": "committee", "reason": "a test"}
    return [
        *(position(YESTERDAY, "F1", name, 100.0) for name in dict.fromkeys(names)),
        position(YESTERDAY, "F1", "NTN-B-2035-05-15", 80.0, lot=Lot("A", day("2026-01-05"), 7.5)),
        position(YESTERDAY, "F1", "CDB1", 80.0, lot=Lot("B", day("2026-01-05"), price=1010.0)),
        position(YESTERDAY, "FEEDER", "F1", 500.0),
        Fund("F1", 1e6),
        trade(f"{TODAY} 10:01", "PETR4", 1, 30.1),
        trade(f"{TODAY} 10:02", "PETRC30", 1, 1.6),
        quote(TODAY, "PETRC30", "trades", 120),
        CorporateAction("1", "VALE3", day(TODAY), 0.7, 10.0, 5.0, 60.0, 72.0),
        Override(moment(TODAY), "LTN-2029-01-01", "rate", 13.1, expiry=day(TODAY), **committee),
        Provision(moment(TODAY), 40, instrument="CRI1", unpaid_since=day(TODAY), **committee),
    ]


def events():
    """As the JSON objects that a user would send."""
    typed = [*fixings(), *market(YESTERDAY, 1), *market(TODAY, 1.002), *_desk()]
    policy = msgspec.toml.decode((files("apreco.schemas") / "default_policy.toml").read_bytes())
    del policy["day"]  # Its times are not written as in JSON.
    policy["prices"]["opening_funds"] = ["F1"]
    policy["funds"]["limits"] = {"daily_move": 2, "issuer_share": 20, "stale_share": 5}
    return [{"type": "policy", "policy": policy}, *INSTRUMENTS, *json.loads(encode(typed))]
