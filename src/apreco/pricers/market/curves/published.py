"""A `Curve` event as pillars of today: compound rates on business days, clean of inflation.

A clean discount factor is the dirty one × the last published index ÷ the day's index. A dirty curve
that is carried over the release of an index may be cleaned with the newer number.
"""

import math
from datetime import date, timedelta

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, PERCENT_DAYS, add_months
from apreco.pricers.conventions.index_releases import last_anniversary
from apreco.pricers.market import EARLIER_DAY, Market, Missing
from apreco.pricers.market.curves import svensson
from apreco.pricers.market.curves.choice import Points
from apreco.pricers.market.vna import VnaOn
from apreco.pricers.models.flat_forward import Pillar
from apreco.schemas.base import day_of
from apreco.schemas.events import Curve

_EARLIEST_RELEASE = {"IPCA": 10, "IGPM": 12}
"""In days before the anniversary at which an index starts to count in full."""


def published(name: str, market: Market, dirty: bool | None = None) -> Points:
    """The curve of that name, if it is `dirty` or clean as asked. None takes either."""
    curve = market.curve(name)
    if curve is None or dirty not in (None, curve.dirty):
        raise Missing("")
    day = day_of(curve.time)
    elapsed = market.calendar.business_days(day, market.date)
    fresh = EARLIER_DAY if elapsed else market.fresh_until(curve.time.timestamp(), curve.closing)
    # An earlier day's points keep their maturity dates and their rates.
    rates = _rates(curve, day, market).items()
    pillars = {days - elapsed: Pillar(rate, fresh) for days, rate in rates if days > elapsed}
    if not pillars:
        raise Missing(f"the points of {day} have all matured")
    source = f"{name} published" + " as Svensson parameters" * bool(curve.svensson)
    source += f" by {curve.source}" * bool(curve.source) + f" on {day}" * bool(elapsed)
    source += ", cleaned of the month's inflation" * curve.dirty
    return Points(pillars, source, day if elapsed else None)


def svensson_rates(parameters: tuple[float, ...]) -> dict[int, float]:
    rates = svensson.rate_pct(parameters, svensson.PILLAR_DAYS)
    if not (rates > -100).all():
        raise Missing(f"the Svensson parameters give a rate of {rates.min():.4g}%")
    return dict(zip(svensson.PILLAR_DAYS.tolist(), rates.tolist(), strict=True))


def _rates(curve: Curve, day: date, market: Market) -> dict[int, float]:
    rates = svensson_rates(curve.svensson) if curve.svensson else dict(curve.points)
    if curve.basis == "linear_360":
        logs = {
            market.calendar.business_days(day, day + timedelta(days)): math.log1p(
                r * days / PERCENT_DAYS
            )
            for days, r in sorted(rates.items())
        }
        rates = {days: _rate_pct(log, days) for days, log in logs.items() if days}
    if curve.dirty:
        # The last published index on the dirty coupon is worth the day's index on the clean one.
        accrued = math.log(_pro_rata(curve.name, day, market))
        rates = {
            days: _rate_pct(math.log1p(rate / 100) * days / DAYS_PER_YEAR + accrued, days)
            for days, rate in rates.items()
        }
    return rates


def _rate_pct(log_growth: float, business_days: int) -> float:
    return 100 * math.expm1(log_growth * DAYS_PER_YEAR / business_days)


def _pro_rata(index: str, day: date, market: Market) -> float:
    """The day's index over the last published one: by B3's figure, or else as in the VNA."""
    start = last_anniversary(index, day)
    numbers, month = market.fixings(index), start.replace(day=1)
    at_start = numbers.get(add_months(month, -1), 0.0)
    try:
        if at_start <= 0:
            raise Missing(f"no {index} index for {add_months(month, -1):%Y-%m}")
        updated = market.fixings(f"PRT{index}").get(day) or (
            at_start * market.get(VnaOn(index, day)).value / market.get(VnaOn(index, start)).value
        )
    except Missing as missing:
        raise Missing(f"the dirty coupon of {day} cannot be cleaned: {missing}") from None
    # An index that came out after an earlier day's curve is not the one that it went with.
    could_be_out = (add_months(start, 1) - day).days <= _EARLIEST_RELEASE[index]
    return updated / (numbers.get(month, at_start) if could_be_out else at_start)
