"""The sources that only repos and TDAs have. Their flows are those of any other paper.

BNY takes a repo's spread as a ratio and then adds it to the curve, which misses par on the first
day. Here `credit.spread` rules both steps. A TDA pays exactly its rate each year and is discounted
on business days, so at its own coupon it is only near par.
"""

import numpy as np

from apreco.pricers.market import Market, Missing
from apreco.pricers.market.curves.rate_curves import RateCurve
from apreco.pricers.products.credit import spreads
from apreco.pricers.products.credit.evidence import Seen
from apreco.pricers.products.credit.model import Level, Paper, contract_level, duration_days
from apreco.schemas.terms.credit import OVERNIGHT

_TDA_SPREAD = RateCurve("TDA_SPREAD")


def repo_contract(paper: Paper, market: Market) -> Seen:
    """Where there is no rate risk to mark (XP 6, BNY 9.7), or the policy marks none (BNY 8)."""
    terms, method = paper.terms, market.policy.credit.repo
    is_overnight = market.calendar.business_days(terms.start, terms.maturity or terms.start) <= 1
    floats = terms.indexer in OVERNIGHT and method != "issuer_matrix"
    if not (is_overnight or floats or terms.start == market.date or method == "contract_rate"):
        raise Missing
    return Seen(contract_level(terms, market.date), market.date)


def repo_on_matrix(paper: Paper, market: Market) -> Seen:
    """As the counterparty's other paper (BNP 4.3)."""
    if market.policy.credit.repo != "issuer_matrix":
        raise Missing
    return spreads.from_matrix(paper, market)


def repo_at_trade_spread(paper: Paper, market: Market) -> Seen:
    """Today's curve, at the spread of the day on which it was struck (BNY 9.7)."""
    seen = spreads.from_purchase(paper, market)
    if seen.level.given != "spread":
        raise Missing(f"no close has seen {paper.id} beside a curve: give purchase.spread")
    return seen


def tda_liquidity_spread(paper: Paper, market: Market) -> Seen:
    """The committee's curve of spreads, read at the bond's duration (BNP 4.1.2.3)."""
    curve = market.get(_TDA_SPREAD)
    days = np.array([duration_days(paper, market)])
    spread = round(float(curve.rate_pct(days)[0]), 10)
    return Seen(Level("spread", spread), market.date)


def tda_risk_free(paper: Paper, market: Market) -> Seen:
    """The TR curve with no spread (BNY 6.5.3), unless the terms of a purchase are known."""
    if paper.terms.purchase:
        raise Missing
    return Seen(Level("spread", 0.0), market.date)
