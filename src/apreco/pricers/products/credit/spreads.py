"""A paper's market terms where nothing is published for it."""

import statistics
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

from apreco.pricers.market import ALL_DAY, Listed, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import BONDS_SOURCE
from apreco.pricers.products.credit import confirmation, evidence, kept_spreads
from apreco.pricers.products.credit.evidence import TIERS, Seen, Today
from apreco.pricers.products.credit.model import (
    Level,
    Paper,
    contract_level,
    converted,
    lasting,
    quoted_in,
)
from apreco.schemas.terms import Credit, RegisteredCredit
from apreco.schemas.terms.credit import OVERNIGHT

_TENORS = (21, 42, 63, 126, 252, 378, 504, 630, 756, 1008, 1260, 1512)
"""The last business day of each of the matrix's columns (BNP 4.2.3). One more holds the rest."""
_SENIORITY = {"CDBS": "subordinated", "LFS": "subordinated", "LFSN": "subordinated"}


def consensus(paper: Paper, market: Market) -> Seen:
    policy, today = market.policy.credit, market.get(Today(paper.id))
    if policy.consensus == "matrix":
        raise Missing
    is_pool_enough = len(today.pool) >= policy.min_pool_quotes
    too_few = f"{len(today.pool)} of the {policy.min_pool_quotes} brokers' quotes for {paper.id}"
    if policy.consensus == "filtered_mean":
        if not is_pool_enough:
            raise Missing(too_few)
        given, values = evidence.in_common(paper, today.pool, market)
        median = evidence.pool_median(paper, today.pool, market)
        return median._replace(level=Level(given, filtered_mean(values)))
    kept = evidence.remembered(paper, market)
    marked = [kept[kind] for kind in ("published", "consensus") if kind in kept]
    latest = max(marked, key=lambda each: each.day, default=None)
    tiers = kept | evidence.latest_by_tier(today.trades, market)
    recent = [
        trade
        for trade in filter(None, map(tiers.get, TIERS))
        if market.calendar.business_days(trade.day, market.date) < policy.consensus_days
    ]
    if recent and latest and not is_pool_enough:
        # With no quorum, a trade must not undo the terms that were set since.
        recent = [trade for trade in recent if trade.day > latest.day] or [latest]
    if recent:
        sample = [*today.pool, recent[0]._replace(fresh_until=ALL_DAY)]
        return evidence.pool_median(paper, sample, market)
    if not is_pool_enough:
        raise Missing(f"{too_few}, and no trade in {policy.consensus_days} business days")
    return evidence.pool_median(paper, today.pool, market)


def todays_consensus(paper: Paper, market: Market) -> Seen | None:
    """One that rests on today: a sizeable trade, or a quorum, in which a trade may count."""
    policy, today = market.policy.credit, market.get(Today(paper.id))
    has_quorum = len(today.pool) + bool(today.trades) >= policy.min_pool_quotes
    if has_quorum or any(trade.volume >= policy.small_volume for trade in today.trades):
        with suppress(Missing):
            return consensus(paper, market)
    return None


def filtered_mean(values: Sequence[float]) -> float:
    """The mean of the values within one mean absolute deviation of the mean of all.

    >>> filtered_mean([1.0, 1.5, 2.0, 9.0])
    1.5
    """
    mean = statistics.fmean(values)
    limit = statistics.fmean(abs(each - mean) for each in values) + 1e-9
    return round(statistics.fmean(each for each in values if abs(each - mean) <= limit), 10)


class _Segment(NamedTuple):
    """Papers whose spreads can be compared."""

    seniority: str
    indexer: str
    quoted_in: str


def _segment(terms: Credit) -> _Segment:
    seniority = _SENIORITY.get(terms.product or "", "senior")
    if terms.product in ("LFSC", "DPGE"):
        seniority = terms.product
    return _Segment(seniority, terms.indexer, quoted_in(terms))


def issuer_groups(terms: Credit) -> Sequence[Hashable]:
    """Paper with a redemption clause or a conversion says nothing of its issuer's spread."""
    if terms.issuer is None or terms.early_redemption or terms.conversion:
        return ()
    return [("credit", terms.issuer, _segment(terms))]


def _days_left(terms: Credit, market: Market) -> float:
    if terms.maturity is None:
        return float("inf")
    return market.calendar.business_days(market.date, terms.maturity)


class _Sample(Need[list[Seen]], frozen=True):
    paper: Paper

    def build(self, market: Market) -> list[Seen]:
        return evidence.matrix_sample(self.paper, market)

    def describe(self, value: list[Seen]) -> str:
        return f"{self.paper.id} had sizeable trades on {len(value)} recent days"


class _Matrix(Need[dict[int, float]], frozen=True):
    """One group's row: by tenor, the mean spread of its recent trades, weighted by volume."""

    group: str
    segment: _Segment

    def build(self, market: Market) -> dict[int, float]:
        issuers = market.policy.credit.issuers
        names = {name for name, each in issuers.items() if each.group == self.group}
        if self.group not in issuers or issuers[self.group].group is None:
            names.add(self.group)
        cells: defaultdict[int, list[Seen]] = defaultdict(list)
        for name in sorted(names):
            for member in market.members(("credit", name, self.segment)):
                if isinstance(terms := member.terms, Credit):
                    sample = market.get(_Sample(Listed(member.id, terms, member.since)))
                    cells[bisect_left(_TENORS, _days_left(terms, market))] += sample
        return {
            tenor: round(statistics.fmean([x.level.value for x in at], [x.volume for x in at]), 10)
            for tenor, at in cells.items()
            if at
        }

    def describe(self, value: dict[int, float]) -> str:
        cells = (
            f"{level:.8g} from {(0, *_TENORS)[tenor] + 1} days"
            for tenor, level in sorted(value.items())
        )
        return f"{self.segment.indexer} spreads of {self.group}: {', '.join(cells) or 'none'}"


def from_matrix(paper: Paper, market: Market) -> Seen:
    terms = paper.terms
    if terms.issuer is None:
        raise Missing
    issuer = market.policy.credit.issuers.get(terms.issuer)
    group = (issuer and issuer.group) or terms.issuer
    segment = _segment(terms)
    if terms.product == "DPGE":  # What the guarantee does not cover is the issuer's plain debt.
        segment = segment._replace(seniority="senior")
    value = market.get(_Matrix(group, segment)).get(bisect_left(_TENORS, _days_left(terms, market)))
    if value is None:
        raise Missing(f"no recent trade of {group} in the tenor of {paper.id}")
    given = segment.quoted_in if terms.indexer in OVERNIGHT else "spread"
    return Seen(Level(given, value), market.date)


def last_published(paper: Paper, market: Market) -> Seen:
    """The previous business day's published level, until today's comes or a consensus forms."""
    seen = evidence.remembered(paper, market).get("published")
    if seen is None or seen.day < market.calendar.before(market.date):
        raise Missing
    if todays_consensus(paper, market):
        raise Missing
    # A spread over any other curve of the close follows DAP through that curve.
    source = market.remembered(paper.id).get("published spread source")
    if seen.level.given == "rate" or source == BONDS_SOURCE["IPCA"]:
        seen = seen._replace(note=kept_spreads.why_unmoved(paper.terms.indexer, seen.day, market))
    if seen.level.given == "spread" or paper.terms.indexer in OVERNIGHT:
        return seen._replace(fresh_until=ALL_DAY)
    moved = kept_spreads.moved_rate(seen.level.value, paper, market)
    return seen._replace(fresh_until=moved[1]) if moved else seen


def from_proxy(paper: Paper, market: Market) -> Seen:
    if (proxy := paper.terms.proxy) is None:
        raise Missing
    listed = market.listed(proxy.instrument)
    if listed is None or not isinstance(listed.terms, Credit):
        raise Missing(f"no credit terms for {proxy.instrument}, the proxy of {paper.id}")
    if isinstance(listed.terms, RegisteredCredit):
        confirmation.usable(listed.id, listed.terms, market)
    other = Listed(listed.id, listed.terms, listed.since)
    seen = market.get(Today(other.id)).published
    for find in (last_published, consensus):
        with suppress(Missing):
            seen = seen or find(other, market)
    if seen is None:
        raise Missing(f"no market terms for {other.id}, the proxy of {paper.id}")
    are_percents = paper.terms.is_percent and other.terms.is_percent and not proxy.premium
    given, value = converted(other, seen.level, "percent" if are_percents else "spread", market)
    return seen._replace(level=Level(given, value + proxy.premium))


def from_band(paper: Paper, market: Market) -> Seen:
    """The purchase's terms if they are inside the rating's band, or else its nearest edge."""
    terms, policy = paper.terms, market.policy.credit
    issuer = policy.issuers.get(terms.issuer or "")
    rating = terms.rating or (issuer.rating if issuer else None)
    if rating is None:
        raise Missing
    days = _days_left(terms, market)
    bands = [each for each in policy.bands.get(rating, {}).values() if each.up_to_days >= days]
    for band in sorted(bands, key=lambda each: (each.up_to_days, each.limits(terms.is_percent))):
        if limits := band.limits(terms.is_percent):
            given = "percent" if terms.is_percent else "spread"
            bought = from_purchase(paper, market)
            value = converted(paper, bought.level, given, market).value
            if limits[0] <= value <= limits[1]:
                return bought
            return Seen(Level(given, min(max(value, limits[0]), limits[1])), market.date)
    raise Missing(f"no band of rating {rating} reaches the maturity of {paper.id}")


def from_purchase(paper: Paper, market: Market) -> Seen:
    """The terms of the purchase, or else of the issue. A fixed rate keeps its first spread."""
    level, bought_on = _bought(paper.terms, market)
    figures = market.remembered(paper.id)
    if figures.get("purchase_rate") != level.value or figures["purchase_day"] < bought_on:
        return Seen(level, market.date)
    note = None
    if figures["purchase_day"] > bought_on:
        note = "the purchase's spread is that of a later close: give purchase.spread"
    spread = kept_spreads.today("purchase_spread", figures, paper, market)
    return Seen(Level("spread", spread), market.date, note=note)


def purchase_to_remember(paper: Paper, market: Market) -> dict[str, float]:
    """At the close: a fixed rate's spread over the first curve that was seen with it."""
    level, bought_on = _bought(paper.terms, market)
    if paper.terms.indexer in OVERNIGHT or level.given != "rate":
        return {}
    if (kept_level := from_purchase(paper, market).level).given == "spread":
        kept = {k: x for k, x in market.remembered(paper.id).items() if k.startswith("purchase_")}
        if kept_level.value == kept["purchase_spread"]:
            return kept
        # The curve has another source now, and the old one will not last.
        kept = {name: kept[name] for name in ("purchase_rate", "purchase_day")}
        beside = kept_spreads.beside("purchase_spread", kept_level.value, paper, market)
        return kept | {"purchase_spread": kept_level.value} | beside
    today = market.date.toordinal()
    with suppress(Missing):
        given, value = lasting(paper, level, market)
        if given == "spread" and today >= bought_on:
            kept = {"purchase_rate": level.value, "purchase_day": today, "purchase_spread": value}
            return kept | kept_spreads.beside("purchase_spread", value, paper, market)
    return {}


def _bought(terms: Credit, market: Market) -> tuple[Level, int]:
    """The level, and the ordinal of its first business day."""
    level, day = contract_level(terms, market.date), terms.start
    if purchase := terms.purchase:
        given = {"rate": purchase.rate, "percent": purchase.percent, "spread": purchase.spread}
        level = next(Level(kind, value) for kind, value in given.items() if value is not None)
        day = purchase.date
    return level, market.calendar.following(day).toordinal()
