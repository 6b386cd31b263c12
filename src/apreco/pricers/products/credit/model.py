"""One paper at a time, for rungs that must turn a price or one kind of terms into another."""

import math
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers.family import Basis
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing, Need
from apreco.pricers.market.indexes.accrual import fixing
from apreco.pricers.market.indexes.overnight import daily_rate_units
from apreco.pricers.market.spot import Spot
from apreco.pricers.models.private_credit import Projected
from apreco.pricers.products.credit.conversion import conversion_value
from apreco.pricers.products.credit.flows import CashFlows, curve_of, projects_on_curve
from apreco.pricers.products.credit.par import ParOn
from apreco.pricers.products.credit.schedule import running_step, steps_of
from apreco.schemas.terms import Credit
from apreco.schemas.terms.credit import OVERNIGHT

Paper = Listed[Credit]

_ONLY_ROW = np.array([0])


class Level(NamedTuple):
    """Market terms (`percent`, `rate` or `spread`), or a `price`."""

    given: str
    value: float


def quoted_in(terms: Credit) -> str:
    return "percent" if terms.is_percent else "rate"


def contract_level(terms: Credit, today: date) -> Level:
    step = running_step(terms, today)
    return Level(quoted_in(terms), step.percent if terms.is_percent else step.rate)


def par_level(terms: Credit, today: date) -> Level | None:
    """The terms at which the paper is worth its PU par on any curve, if there are any."""
    if terms.discount_count != terms.day_count:
        return None
    ahead = {(step.rate, step.percent) for step in steps_of(terms) if step.date > today}
    return contract_level(terms, today) if terms.maturity and len(ahead) == 1 else None


def basis(paper: Paper, market: Market, level: Level, fresh_until: float = ALL_DAY) -> Basis:
    """A basis with all that turns it into a PU. A price stands without any of it."""
    terms, estimated = paper.terms, None
    if level.given == "percent" and terms.indexer not in OVERNIGHT:
        raise Missing(f"{paper.id} follows {terms.indexer}, so it has no percent")
    try:
        estimated = market.get(ParOn(terms, market.date)).estimated
        conversion_value(paper, market)
    except Missing:
        if level.given != "price":
            raise
    if _reads_curve(terms, level.given, market.date):
        try:
            market.watch(curve_of(terms))
        except Missing:
            if level.given != "price" and level != par_level(terms, market.date):
                raise
    if level.given == "price":
        return Basis(*level, fresh_until)
    if (right := terms.conversion) and right.date >= market.date:
        fresh_until = min(fresh_until, market.get(Spot(right.underlying)).fresh_until)
    return Basis(*level, fresh_until, estimated)


def price_at(paper: Paper, level: Level, market: Market) -> float:
    if level.given == "price":
        return level.value
    if level == par_level(paper.terms, market.date):
        debt = market.get(ParOn(paper.terms, market.date)).pu
    else:
        flows = projected(paper.terms, level.given, market)
        debt = float(flows.value(level.given, np.array([level.value]))[0])
    return debt + conversion_value(paper, market)


def converted(paper: Paper, level: Level, given: str, market: Market) -> Level:
    """The terms of another kind that give the same price today."""
    if paper.terms.indexer in OVERNIGHT and {level.given, given} == {"rate", "spread"}:
        return Level(given, level.value)
    if level.given == given:
        return level
    debt = price_at(paper, level, market) - conversion_value(paper, market)
    value = float(projected(paper.terms, given, market).solve(given, np.array([debt]))[0])
    if not math.isfinite(value):
        raise Missing(f"no {given} of {paper.id} fits a {level.given} of {level.value:.10g}")
    return Level(given, round(value, 10))


def lasting(paper: Paper, level: Level, market: Market) -> Level:
    """Today's level in the form that later days can use: a spread, if there is today's curve."""
    terms = paper.terms
    if terms.indexer not in OVERNIGHT:
        with suppress(Missing):
            if projected(terms, "spread", market).fresh_until[0] > EARLIER_DAY:
                return converted(paper, level, "spread", market)
    return converted(paper, level, quoted_in(terms), market)


def duration_days(paper: Paper, market: Market) -> int:
    """In business days, on the risk-free curve."""
    flows = projected(paper.terms, "spread", market)
    present = flows.present("spread", np.zeros(1))
    return round(float((flows.rows.total(present * flows.days) / flows.rows.total(present))[0]))


def _reads_curve(terms: Credit, given: str, today: date) -> bool:
    if terms.indexer not in OVERNIGHT:
        return given == "spread"
    return given == "percent" or projects_on_curve(terms, today)


class _FlowsOf(Need[CashFlows], frozen=True):
    terms: Credit

    def build(self, market: Market) -> CashFlows:
        return CashFlows([self.terms], market)

    def describe(self, value: CashFlows) -> str:
        return f"{len(value.due)} payments, to {value.due[-1]}"


def projected(terms: Credit, given: str, market: Market) -> Projected:
    market.get(ParOn(terms, market.date))
    if _reads_curve(terms, given, market.date):
        market.get(curve_of(terms))
    return _projected(terms, given, market)


def projected_on_fixing(terms: Credit, given: str, market: Market) -> Projected:
    """For a rough check of floating paper with no curve: as if the last fixing held for good."""
    rate, _ = fixing(terms.indexer, market.date, market, awaited=True)
    return _projected(terms, given, market, daily_rate_units(rate) / 1e8)


def _projected(terms: Credit, given: str, market: Market, flat: float = math.nan) -> Projected:
    par = market.get(ParOn(terms, market.date))
    vna, overnight = np.array([[par.vna], [par.overnight]])
    return market.get(_FlowsOf(terms)).project(_ONLY_ROW, vna, overnight, given, market, flat)
