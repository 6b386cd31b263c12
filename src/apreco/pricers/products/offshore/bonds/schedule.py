"""A bond's payments, and what is left of them for a purchase made on one day."""

from datetime import date
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from apreco.pricers.conventions import foreign_calendars, holiday_lists
from apreco.pricers.conventions.calendars import ONE_DAY
from apreco.pricers.conventions.day_counts import year_fraction
from apreco.pricers.market import Missing
from apreco.schemas.terms.offshore_rates import DayCount, OffshoreBond, OffshoreDeposit

Paper = OffshoreBond | OffshoreDeposit


class Period(NamedTuple):
    """Amounts are in % of the original face."""

    start: date
    end: date
    years: float
    principal: float
    """What is owed during it."""
    interest: float
    repaid: float


class Remaining(NamedTuple):
    """What a buyer gets. Amounts are in % of the principal that is still owed."""

    settlement: date
    days: tuple[date, ...]
    amounts: tuple[float, ...]
    years: tuple[float, ...]
    per_year: float
    """How often the yield compounds."""
    accrued: float
    pool_factor: float
    """The share of the face that is still owed."""


def settlement(terms: Paper, day: date) -> date:
    if isinstance(terms, OffshoreDeposit):
        return day
    usual = 1 if terms.type in ("t_bill", "t_note") else 2
    lag = usual if terms.settlement_days is None else terms.settlement_days
    return foreign_calendars.advance(day, lag, terms.centres)


def ex_date(terms: Paper, payment: date) -> date:
    """The first day on which a purchase settles too late for the payment."""
    day = payment
    while settlement(terms, day - ONE_DAY) >= payment:
        day -= ONE_DAY
    return day


def _day_count(terms: Paper) -> DayCount:
    if isinstance(terms, OffshoreDeposit):
        return "30U/360"
    usual: dict[str, DayCount] = {"t_bill": "actual/360", "t_note": "actual/actual"}
    return terms.day_count or usual.get(terms.type, "30U/360")


def _grid(terms: OffshoreBond) -> list[date]:
    return foreign_calendars.grid(terms.start, terms.maturity, terms.months, keeps_month_end=True)


def _years(terms: Paper, start: date, end: date) -> float:
    day_count = _day_count(terms)
    if day_count != "actual/actual":
        return year_fraction(start, end, day_count)
    assert isinstance(terms, OffshoreBond)
    shares = (
        (min(end, last) - max(start, first)).days / (last - first).days
        for first, last in pairwise(_grid(terms))
        if first < end and start < last
    )
    return sum(shares) * terms.months / 12


def _rate(terms: Paper) -> float:
    return terms.rate if isinstance(terms, OffshoreDeposit) else terms.coupon or 0.0


@lru_cache(maxsize=20_000)
def periods(terms: Paper) -> tuple[Period, ...]:
    if isinstance(terms, OffshoreDeposit) or terms.type == "t_bill":
        years = _years(terms, terms.start, terms.maturity)
        return (Period(terms.start, terms.maturity, years, 100.0, _rate(terms) * years, 100.0),)
    grid, repayments = _grid(terms), dict(terms.amortisations)
    ends = [day for day in grid[1:] if day >= (terms.first_coupon or terms.start)]
    if terms.first_coupon and terms.first_coupon not in ends:
        raise Missing(f"the first coupon, on {terms.first_coupon}, is off the maturity's cycle")
    if strays := sorted(repayments.keys() - ends[:-1]):
        raise Missing(f"the amortisation of {strays[0]} is not on a coupon date before maturity")
    regular = set() if _day_count(terms) in ("actual/360", "actual/365") else set(pairwise(grid))
    found, principal = [], 100.0
    for start, end in pairwise([terms.start, *ends]):
        years = terms.months / 12 if (start, end) in regular else _years(terms, start, end)
        repaid = principal if end == terms.maturity else repayments.get(end, 0.0)
        interest = principal / 100 * _rate(terms) * years
        found.append(Period(start, end, years, principal, interest, repaid))
        principal -= repaid
    return tuple(found)


@holiday_lists.cached
def remaining(terms: Paper, today: date) -> Remaining:
    settles = max(settlement(terms, today), terms.start)
    left = [each for each in periods(terms) if each.end > settles]
    if not left:
        raise Missing(f"a purchase on {today} would settle after the maturity")
    gone, factor = _years(terms, left[0].start, settles), left[0].principal / 100
    if isinstance(terms, OffshoreDeposit) or terms.type == "t_bill":
        # Simple interest compounds once in the time that is left. On 30/360 that may be nothing.
        years = [_years(terms, settles, terms.maturity)]
        per_year = 1 / years[0] if years[0] else 1.0
    else:
        years = [max(total - gone, 0.0) for total in accumulate(each.years for each in left)]
        per_year = 12 / terms.months
    amounts = tuple((each.interest + each.repaid) / factor for each in left)
    days = tuple(each.end for each in left)
    return Remaining(settles, days, amounts, tuple(years), per_year, _rate(terms) * gone, factor)
