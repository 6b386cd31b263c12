"""Seeded synthetic bonds, options and debentures, and a DI curve to price them on."""

import math
import random
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.schemas.base import at
from apreco.schemas.events import Event, Fixing, Instrument, Quote
from apreco.schemas.terms import Credit, EquityOption, FederalBond

YESTERDAY, TODAY = date(2026, 2, 5), date(2026, 2, 6)
OPENING = at(TODAY, time(10))
PILLARS = {
    f"DI1{code}{year % 100}": (date(year, month, 1), round(13 + 1.5 / (year - 2025), 3))
    for year in range(2026, 2038)
    for code, month in (("F", 1), ("N", 7))
    if date(year, month, 1) > TODAY
}
TICKED = "DI1F27"
SPOT = 30.0
PU_TOLERANCE = 1.1e-6
"""A bond's PU is cut at six decimals, and QuantLib's is not."""


class Bond(NamedTuple):
    id: str
    terms: FederalBond
    closing_rate: float


def bonds(size: int) -> list[Bond]:
    rng = random.Random(1)
    return [
        Bond(
            f"BOND{number:07}",
            FederalBond(
                "NTN-F",
                maturity=date(rng.randint(2027, 2035), rng.randint(1, 12), rng.randint(1, 28)),
                coupon=round(4 + 10 * number / size, 6),
            ),
            closing_rate=round(rng.uniform(13.2, 14.5), 4),
        )
        for number in range(size)
    ]


def curve_quotes(moment: datetime, closing: bool = False) -> list[Quote]:
    return [
        Quote(moment, contract, "rate", rate, closing=closing)
        for contract, (_, rate) in PILLARS.items()
    ]


def options(share, size, rng):
    """Each option's `instrument` event, with the quote of its volatility."""
    calendar = calendar_on(TODAY)
    expiries = [calendar.after(add_months(TODAY, months)) for months in range(1, 13)]
    for number in range(size):
        name, expiry, vol = f"{share}-{number:05}", rng.choice(expiries), rng.uniform(20, 60)
        deviation = vol / 100 * math.sqrt((expiry - TODAY).days / 365)
        strike = round(SPOT * math.exp(rng.uniform(-2.5, 2.5) * deviation), 2)
        terms = EquityOption(share, rng.choice(("call", "put")), strike, expiry, style="european")
        yield Instrument(name, terms), Quote(OPENING, name, "vol", round(vol, 2))


def debentures(fixed: Sequence[Bond]) -> list[Event]:
    """Each has the payment dates of one fixed-rate bond, and a percent of its own."""
    rng = random.Random(2)
    days = calendar_on(TODAY).days_between(date(2025, 1, 1), TODAY)
    events: list[Event] = [Fixing("CDI", day, 14.9) for day in days]
    for number, bond in enumerate(fixed):
        maturity = bond.terms.maturity
        terms = Credit(
            *("CDI", 1000.0, add_months(TODAY, -12) + timedelta(rng.randrange(150)), maturity),
            percent=100 + number / 500,
            product="DEBENTURE",
            interest_months=6,
            amortisation_months=6,
        )
        quote = Quote(at(TODAY, time(9)), bond.id, "percent", round(rng.uniform(100, 130), 4))
        events += [Instrument(bond.id, terms), quote]
    return events
