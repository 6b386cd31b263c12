"""What the market has said of one paper: today's quotes and trades, and what its closes kept."""

import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple, cast

from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need, Observation, pools
from apreco.pricers.products.credit import kept_spreads
from apreco.pricers.products.credit.model import Level, Paper, converted, lasting, quoted_in
from apreco.schemas.events import QuoteField
from apreco.schemas.terms import Credit
from apreco.schemas.terms.credit import LOWEST_PERCENT, OVERNIGHT

TIERS = ("large_trade", "medium_trade", "small_trade")
_FIELDS: tuple[QuoteField, ...] = ("rate", "percent", "price")
_KEPT_AS = ("percent", "rate", "spread")


class Seen(NamedTuple):
    level: Level
    day: date
    fresh_until: float = ALL_DAY
    volume: float = 0.0
    note: str | None = None


class Evidence(NamedTuple):
    published: Seen | None
    trustee: Seen | None
    pool: tuple[Seen, ...]
    """One for each broker."""
    trades: tuple[Seen, ...]
    """Between unrelated parties, oldest first."""


_NONE = Evidence(None, None, (), ())


def level_of(terms: Credit, field: str, value: float) -> tuple[Level, str | None]:
    """A quote as a level, with a note if it is not read as it was labelled."""
    if field == "rate" and terms.is_percent and value >= LOWEST_PERCENT:
        return Level("percent", value), f"a rate of {value:g} is read as a % of {terms.indexer}"
    return Level(field, value), None


def publishers_quote(instrument: str, field: str, market: Market) -> Observation | None:
    quotes = market.quotes_by_source(instrument, cast(QuoteField, field))
    own = (each for each in quotes if pools.is_publisher(each.source, market))
    return max(own, key=lambda each: (each.closing, each.stamp), default=None)


def published(instrument: str, field: str, market: Market) -> float | None:
    """A publisher's closing figure of today."""
    quote = publishers_quote(instrument, field, market)
    return quote.value if quote and quote.closing else None


class Today(Need[Evidence], frozen=True):
    instrument: str

    def build(self, market: Market) -> Evidence:
        listed = market.listed(self.instrument)
        if listed is None or not isinstance(listed.terms, Credit):
            return _NONE
        terms, policy = listed.terms, market.policy.credit
        published: list[tuple[QuoteField, Observation]] = []
        trustees: list[tuple[QuoteField, Observation]] = []
        brokers = defaultdict(list)
        said = [(f, x) for f in _FIELDS for x in market.quotes_by_source(self.instrument, f)]
        closers = {
            x.source for _, x in said if x.closing and x.source not in policy.trustee_sources
        }
        # A closing value of any other source is published only while it has no publisher or pool.
        are_brokers = len(closers) >= max(policy.min_pool_quotes, 2) or any(
            pools.is_publisher(source, market) for source in closers
        )
        for field, quote in said:
            if quote.source in policy.trustee_sources:
                trustees.append((field, quote))
            elif pools.is_publisher(quote.source, market) or (quote.closing and not are_brokers):
                published.append((field, quote))
            else:
                brokers[quote.source].append((field, quote))
        for mid in self._mids(market):
            brokers.setdefault(mid.source, [("price", mid)])
        pool = (_best(terms, brokers[source], market.date) for source in sorted(brokers))
        trades = (
            Seen(Level("price", each.value), market.date, volume=each.value * each.quantity)
            for each in market.trades(self.instrument, sys.maxsize)
            if each.source not in policy.related_sources
        )
        return Evidence(
            _best(terms, published, market.date),
            _best(terms, trustees, market.date),
            tuple(filter(None, pool)),
            tuple(trades),
        )

    def describe(self, value: Evidence) -> str:
        named = {"published": value.published, "trustee's": value.trustee}
        said = [f"{who} {x.level.given} {x.level.value:.10g}" for who, x in named.items() if x]
        said += [f"{len(value.pool)} brokers", f"{len(value.trades)} trades"]
        return f"{self.instrument} today: {', '.join(said)}"

    def _mids(self, market: Market) -> Iterator[Observation]:
        asks = {each.source: each for each in market.quotes_by_source(self.instrument, "ask")}
        for bid in market.quotes_by_source(self.instrument, "bid"):
            if ask := asks.get(bid.source):
                older = min(bid, ask, key=lambda side: side.fresh_until)
                yield older._replace(value=(bid.value + ask.value) / 2)


def _best(
    terms: Credit, quotes: Sequence[tuple[QuoteField, Observation]], day: date
) -> Seen | None:
    """A closing PU, a closing rate, or else the latest."""
    if not quotes:
        return None
    field, quote = max(
        reversed(quotes), key=lambda x: (x[1].closing, x[1].closing and x[0] == "price", x[1].stamp)
    )
    level, note = level_of(terms, field, quote.value)
    return Seen(level, day, quote.fresh_until, note=note)


def in_common(paper: Paper, seen: Sequence[Seen], market: Market) -> tuple[str, list[float]]:
    """Several levels in one kind of terms."""
    kinds = {each.level.given for each in seen}
    given = kinds.pop() if len(kinds) == 1 and "price" not in kinds else quoted_in(paper.terms)
    return given, [converted(paper, each.level, given, market).value for each in seen]


def pool_median(paper: Paper, seen: Sequence[Seen], market: Market) -> Seen:
    given, values = in_common(paper, seen, market)
    fresh_until = max(each.fresh_until for each in seen)
    note = next((each.note for each in seen if each.note), None)
    return Seen(Level(given, statistics.median(values)), market.date, fresh_until, note=note)


def latest_by_tier(trades: Sequence[Seen], market: Market) -> dict[str, Seen]:
    return {TIERS[pools.volume_tier(each.volume, market)]: each for each in trades}


def matrix_sample(paper: Paper, market: Market) -> list[Seen]:
    """For each recent day with sizeable trades: their mean credit spread, weighted by volume."""
    terms, policy = paper.terms, market.policy.credit
    sample = [
        each
        for kind, each in remembered(paper, market).items()
        if kind.startswith("day_") and (market.date - each.day).days <= policy.matrix_days
    ]
    sizeable = [x for x in market.get(Today(paper.id)).trades if x.volume >= policy.small_volume]
    if sizeable:
        given = quoted_in(terms) if terms.indexer in OVERNIGHT else "spread"
        volumes = [each.volume for each in sizeable]
        with suppress(Missing):
            values = [converted(paper, each.level, given, market).value for each in sizeable]
            level = Level(given, round(statistics.fmean(values, volumes), 10))
            sample.append(Seen(level, market.date, volume=sum(volumes)))
    return sorted(sample, key=lambda each: each.day)


def remembered(paper: Paper, market: Market) -> dict[str, Seen]:
    """What earlier closes kept, by kind: `published`, `consensus`, `pool`, `trustee`, a tier or
    a `day_N`."""
    figures, found = market.remembered(paper.id), {}
    for name in figures:
        kind, _, given = name.partition(" ")
        if given in _KEPT_AS:
            day = date.fromordinal(int(figures[f"{kind} day"]))
            if (market.date - day).days <= market.policy.prices.max_unquoted_days:
                volume = figures.get(f"{kind} volume", 0.0)
                value = kept_spreads.today(name, figures, paper, market)
                if given == "rate" and (moved := kept_spreads.moved_rate(value, paper, market)):
                    value = moved[0]
                found[kind] = Seen(Level(given, value), day, EARLIER_DAY, volume)
    return found


def _lasting(paper: Paper, kind: str, level: Level, market: Market) -> Level:
    """With no curve to solve a published PU on, the rate that came with it is kept."""
    try:
        return lasting(paper, level, market)
    except Missing:
        for field in ("percent", "rate") if kind == "published" else ():
            if (value := published(paper.id, field, market)) is not None:
                return level_of(paper.terms, field, value)[0]
        raise


def to_remember(paper: Paper, consensus: Seen | None, market: Market) -> dict[str, float]:
    """At the close: the figures from which later days' `remembered` reads."""
    today = market.get(Today(paper.id))
    kept = {k: x for k, x in remembered(paper, market).items() if not k.startswith("day_")}
    news = {
        "published": today.published,
        "trustee": today.trustee,
        "consensus": consensus if today.pool else None,
    }
    news |= latest_by_tier(today.trades, market)
    with suppress(Missing):
        news["pool"] = pool_median(paper, today.pool, market) if today.pool else None
    for kind, seen in news.items():
        if seen:
            with suppress(Missing):
                kept[kind] = seen._replace(level=_lasting(paper, kind, seen.level, market))
    kept |= {f"day_{n}": each for n, each in enumerate(matrix_sample(paper, market))}
    figures = {}
    for kind, seen in kept.items():
        figures[f"{kind} {seen.level.given}"] = seen.level.value
        figures[f"{kind} day"] = seen.day.toordinal()
        if seen.level.given == "spread":
            figures |= kept_spreads.beside(f"{kind} spread", seen.level.value, paper, market)
        if seen.volume:
            figures[f"{kind} volume"] = seen.volume
    return figures
