"""A deed's events, merged into one step for each date."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.rounding import EXACT, decimal_of
from apreco.schemas.terms import Credit

_PERPETUAL_HORIZON = date(2100, 12, 31)
_NOTHING, _ALL = Decimal(0), Decimal(1)


class Step(NamedTuple):
    date: date
    rate: float
    percent: float
    """The rate and the percent of the period that leads up to the step."""
    ends_period: bool
    """Whether the period's interest falls due."""
    capitalised: Decimal
    """The share of that interest which joins the principal. The rest is paid."""
    amortised: Decimal
    """The share of the balance that is repaid."""
    of_face: Decimal | None
    """The same as a share of the face, where the deed gives it so."""
    called: float
    """The probability that the issuer repays the rest."""


@lru_cache(maxsize=65_536)
def steps_of(terms: Credit) -> tuple[Step, ...]:
    events: defaultdict[date, dict[str, float | None]] = defaultdict(dict)
    for day in _periodic(terms, terms.interest_months, terms.first_interest):
        events[day]["interest"] = None
    for each in terms.schedule:
        events[each.date][each.event] = each.value
    if terms.maturity:
        events[terms.maturity]["interest"] = None
    equal = _periodic(terms, terms.amortisation_months, terms.first_amortisation)
    instalments_left = {day: len(equal) - number for number, day in enumerate(equal)}

    steps, rate, percent, face_left = [], terms.rate, terms.percent, _ALL
    for day in sorted({*events, *equal}):
        todays = events[day]
        amortised, of_face = _NOTHING, None
        if day == terms.maturity:
            amortised = _ALL
        elif day in instalments_left:
            amortised = EXACT.divide(1, instalments_left[day])
        elif value := todays.get("amortisation"):
            amortised = decimal_of(value) / 100
            if terms.amortisation_of == "face":
                of_face, amortised = amortised, min(EXACT.divide(amortised, face_left), _ALL)
                face_left -= of_face
        ends_period = "interest" in todays or "capitalisation" in todays
        capitalised, called = _share(todays, "capitalisation"), float(_share(todays, "call"))
        steps.append(Step(day, rate, percent, ends_period, capitalised, amortised, of_face, called))
        if (reset := todays.get("reset")) is not None:
            rate, percent = (rate, reset) if terms.is_percent else (reset, percent)
    return tuple(steps)


def _share(events: dict[str, float | None], kind: str) -> Decimal:
    value = events.get(kind, 0.0)
    return _ALL if value is None else decimal_of(value) / 100


def running_step(terms: Credit, day: date) -> Step:
    """The first step after a day, or else the last."""
    steps = steps_of(terms)
    return next((step for step in steps if step.date > day), steps[-1])


def _periodic(terms: Credit, months: int | None, first: date | None) -> list[date]:
    """Back from maturity, unless the first date is off that grid or there is no maturity."""
    if months is None:
        return []
    if terms.maturity:
        days = _every(-months, terms.maturity, terms.start, terms.maturity)[::-1]
        if first is None or first in days:
            return days[days.index(first) :] if first else days
    end = terms.maturity or _PERPETUAL_HORIZON
    days = _every(months, first or add_months(terms.start, months), terms.start, end)
    return sorted({*days, end}) if terms.maturity or not days else days


def _every(months: int, anchor: date, after: date, until: date) -> list[date]:
    days: list[date] = []
    while after < (day := add_months(anchor, months * len(days))) <= until:
        days.append(day)
    return days
