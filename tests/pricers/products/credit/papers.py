"""Synthetic papers and markets for the credit tests."""

import datetime as dt

import msgspec

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.events import Fixing, Instrument, PolicyChange
from apreco.schemas.policy import Policy
from apreco.schemas.terms import Credit
from tests.support import curve, day, marks_of, quote

TODAY = "2026-02-06"
CALENDAR = calendar_on(day(TODAY))


def du(start, end):
    return CALENDAR.business_days(day(start), day(end))


def ahead(days, start=TODAY):
    """The date that many business days later, or earlier."""
    date = day(start)
    for _ in range(abs(days)):
        date = CALENDAR.after(date) if days > 0 else CALENDAR.before(date)
    return date.isoformat()


def terms(**fields):
    """By default, 110% of CDI from today, for 243 business days."""
    usual = {"indexer": "CDI", "face": 1000, "start": TODAY, "maturity": ahead(243)}
    if "rate" not in fields and fields.get("indexer", "CDI") in ("CDI", "SELIC"):
        usual["percent"] = 110
    return msgspec.convert({"kind": "credit"} | usual | fields, Credit)


def paper(name="P", **fields):
    return Instrument(name, terms(**fields))


def events(*rows):
    return [dict(zip(("date", "event", "value"), row, strict=False)) for row in rows]


def overnight(start, end=TODAY, rate=14.9, series="CDI"):
    return [Fixing(series, date, rate) for date in CALENDAR.days_between(day(start), day(end))]


def monthly(series, first, numbers):
    """Index numbers from a month on, each published on the 10th of the next."""
    months = [day(first) + dt.timedelta(31 * n) for n in range(len(numbers) + 1)]
    return [
        Fixing(series, month.replace(day=1), float(number), after.replace(day=10))
        for month, after, number in zip(months, months[1:], numbers, strict=False)
    ]


def flat(rate=13.741, name="PRE", date=TODAY):
    return curve(f"{date} 18:00", name, {1: rate, 5000: rate}, closing=True)


def policy(**sections):
    return PolicyChange(msgspec.convert(sections, Policy))


def priced(instrument, field, value, *market, date=TODAY):
    return marks_of([instrument, quote(date, instrument.id, field, value), *market])[instrument.id]


def random_paper(rng, name="P", **fields):
    """Started within 300 business days, with any mix of events on any days."""
    start = -rng.randrange(1, 300)
    days = sorted(rng.sample(range(start + 1, 900), 8))
    rows = []
    for date in map(ahead, days):
        kinds = rng.sample(["interest", "capitalisation", None], 1) + rng.sample([10, None], 1)
        share = [rng.choice([45, 100])] if kinds[0] == "capitalisation" else []
        rows += [(date, kinds[0], *share)] if kinds[0] else []
        rows += [(date, "amortisation", kinds[1])] if kinds[1] else []
    kind = rng.choice(
        [
            {"percent": rng.randrange(90, 130)},
            {"rate": rng.randrange(1, 40) / 10},
            {"percent": 105, "rate": 0.5},
            {"indexer": "PRE", "rate": rng.randrange(8, 18)},
            {"indexer": "IPCA", "rate": rng.randrange(4, 9)},
        ]
    )
    schedule = events(*rows, (ahead(900), "amortisation", 100))
    dates = {"start": ahead(start), "maturity": ahead(900)}
    return paper(name, schedule=schedule, amortisation_of="balance", **dates, **kind | fields)


HISTORY = [*overnight(ahead(-300)), *monthly("IPCA", "2024-09-01", range(100, 116))]
HISTORY.append(Fixing("IPCA_PROJECTION", day("2026-01-01"), 0.4))
